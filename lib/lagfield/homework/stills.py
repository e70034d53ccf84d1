"""The form in which outputs are stored and published: readable without a kernel."""

from nbformat import NotebookNode


def with_stills(notebook: NotebookNode) -> NotebookNode:
    """Make it readable without a kernel: each widget is its picture, and each picture described."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            # Without its kernel a widget shows an error, which would hide its still picture.
            data.pop("application/vnd.jupyter.widget-view+json", None)
            if "image/png" in data and "alt" in cell.metadata:
                output.metadata.setdefault("image/png", {})["alt"] = cell.metadata["alt"]
    return notebook
