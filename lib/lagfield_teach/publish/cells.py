"""What a cell's metadata says about how it is shown, on slides and in the book alike."""

from nbformat import NotebookNode

_STILL = "Interactive figure at "


def is_folded(cell: NotebookNode) -> bool:
    """A code cell whose code JupyterLab shows folded."""
    return cell.cell_type == "code" and bool(cell.metadata.get("jupyter", {}).get("source_hidden"))


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    """Those of the cell's stored outputs that are pictures."""
    return [result for result in cell.get("outputs", []) if "image/png" in result.get("data", {})]


def widget_setting(cell: NotebookNode) -> str:
    """The setting at which the cell's widget was stored as a still, or "" if it has none."""
    texts = ("".join(result.data.get("text/plain", "")) for result in pictures(cell))
    return next((text.removeprefix(_STILL) for text in texts if text.startswith(_STILL)), "")
