"""Store a notebook's outputs as the course keeps them: current, and readable without a kernel."""

import logging
import os
import subprocess
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield_teach.sheets.stills import with_stills


def client_for(notebook: NotebookNode, **options: Any) -> NotebookClient:
    """A client on this interpreter, whatever kernel the notebook or the machine names."""
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    # Failures are reported from their results; the client's log would only repeat them.
    log = logging.getLogger(__name__)
    log.disabled = True
    return NotebookClient(notebook, km=manager, log=log, record_timing=False, **options)


def refresh(path: Path) -> None:
    """Run the notebook and replace its outputs. If a cell fails, the file stays as it was."""
    notebook = nb.read(path)
    client = client_for(notebook, timeout=600, store_widget_state=False, coalesce_streams=True)
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    try:
        client.execute(
            cwd=str(path.parent), env=environment, stderr=subprocess.DEVNULL, cleanup_kc=True
        )
    except CellExecutionError as error:
        raise InputError(f"{path} was left as it was, because a cell failed.\n{error}") from None
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    nb.write(with_stills(notebook), path)
