"""The form in which outputs are stored and published: readable without a kernel."""

from nbformat import NotebookNode


def with_stills(notebook: NotebookNode) -> NotebookNode:
    """Make it readable without a kernel: each widget is its picture, and each picture described."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if "outputs" not in cell:
            continue
        # In JupyterLab a widget's picture is followed by a note on waking it, and by the widget.
        cell.outputs = [output for output in cell.outputs if not _is_live(output)]
        for output in cell.outputs:
            data = output.get("data", {})
            # Without its kernel a widget shows an error, which would hide its still picture.
            data.pop("application/vnd.jupyter.widget-view+json", None)
            if "image/png" in data and "alt" in cell.metadata:
                output.metadata.setdefault("image/png", {})["alt"] = cell.metadata["alt"]
    return notebook


def _is_live(output: NotebookNode) -> bool:
    return output.get("metadata", {}).get("lagfield") == {"live": True}
