# For conda and Binder: conda env create -f environment.yml
name: lagfield
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.13
  - pandas>=2.2
  - matplotlib>=3.9
  - sympy>=1.13
  - openpyxl>=3.1
  - tqdm>=4.66
  - pillow>=10.0
  - psutil>=5.9
  - ipython>=8.20
  - ipywidgets>=8.1
  - anywidget>=0.9
  - jupyterlab>=4.2
  - nbclient>=0.10
  - nbformat>=5.10
  - pip
  - pip:
      - -e .
