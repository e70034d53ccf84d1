"""How a widget is shown in JupyterLab, so that its picture outlives its kernel.

Given a widget and a picture in one output, JupyterLab shows the widget, or an error once the kernel
is gone. So the picture is an output of its own, which a style sheet hides while the widget works.
"""

import os
from pathlib import Path
from typing import Any

from IPython.display import publish_display_data

_WIDGET = "application/vnd.jupyter.widget-view+json"
_NOTE = (Path(__file__).parent / "static" / "asleep.html").read_text("utf-8")


def in_jupyterlab() -> bool:
    """Whether a Jupyter server started this kernel for an open notebook."""
    return "JPY_SESSION_NAME" in os.environ


def show(bundle: dict[str, Any], metadata: dict[str, Any]) -> None:
    """Display a widget's bundle as three outputs. `with_stills` drops those marked as live."""
    still = {kind: content for kind, content in bundle.items() if kind != _WIDGET}
    live = {"lagfield": {"live": True}}
    publish_display_data(still, metadata)
    publish_display_data({"text/html": _NOTE}, live)
    # A notebook that is not trusted shows the text instead of the widget.
    publish_display_data({_WIDGET: bundle[_WIDGET], "text/plain": ""}, live)
