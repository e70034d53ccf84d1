"""What a cell's metadata says about how it is shown, on slides and in the book alike."""

from nbformat import NotebookNode


def is_folded(cell: NotebookNode) -> bool:
    """A code cell whose code JupyterLab shows folded."""
    return cell.cell_type == "code" and bool(cell.metadata.get("jupyter", {}).get("source_hidden"))


def pictures(cell: NotebookNode) -> list[NotebookNode]:
    """Those of the cell's stored outputs that are pictures."""
    return [result for result in cell.get("outputs", []) if "image/png" in result.get("data", {})]
