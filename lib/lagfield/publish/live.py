"""Present a chapter with working sliders: its deck, served by the process that ran its cells."""

import base64
import contextlib
import html
import json
import secrets
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from nbformat.v4 import new_output

from lagfield.display.controls import choices
from lagfield.display.widgets import Explorer
from lagfield.homework import notebook as nb
from lagfield.publish import slides
from lagfield.publish.explorers import explorers


class Lecture(ThreadingHTTPServer):
    """Answers on this machine alone, at an address that cannot be guessed.

    A request names a widget and a position for each of its controls, and gets the picture.
    """

    def __init__(self, path: Path) -> None:
        notebook = nb.read(path)
        self.widgets: list[Explorer] = []
        for cell, widget in explorers(notebook, path):
            picture = base64.b64encode(widget.image.value).decode()
            cell.outputs = [
                new_output("display_data", {"text/html": _form(len(self.widgets), widget)}),
                new_output("display_data", {"image/png": picture}),
            ]
            self.widgets.append(widget)
        self.page = slides.deck(notebook, live=True).encode()
        self.secret, self._drawing = secrets.token_urlsafe(12), threading.Lock()
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}/{self.secret}/"

    def draw(self, number: int, positions: list[int]) -> bytes:
        """Move a widget's controls. Returns its picture, and why it has none, as JSON."""
        widget = self.widgets[number]
        with self._drawing:  # matplotlib draws one picture at a time
            for control, position in zip(widget.controls.values(), positions, strict=True):
                control.value = choices(control)[position][1]
            picture = base64.b64encode(widget.image.value).decode()
            return json.dumps({"picture": picture, "sentence": widget.sentence}).encode()


class _Handler(BaseHTTPRequestHandler):
    server: Lecture

    def do_GET(self) -> None:
        secret, _, request = self.path[1:].partition("?")[0].partition("/")
        if not secrets.compare_digest(secret.encode(), self.server.secret.encode()):
            return self.send_error(404, "Use the address that lagfield present printed")
        kind, body = "text/html", self.server.page
        if request:
            try:
                number, *positions = map(int, request.split("/"))
                kind, body = "application/json", self.server.draw(number, positions)
            except (ValueError, IndexError):
                return self.send_error(404, "No such widget or setting")
        self.send_response(200)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        with contextlib.suppress(ConnectionError):  # the tab was closed meanwhile
            self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """Keep the terminal quiet."""


def _form(number: int, widget: Explorer) -> str:
    """The controls as a form. A field's value is a position among the control's choices."""
    fields = []
    for name, control in widget.controls.items():
        labels, values = zip(*choices(control), strict=True)
        if hasattr(control, "options") or isinstance(control.value, bool):
            now = getattr(control, "index", control.value)
            options = (
                f"<option value={k}{' selected' * (k == now)}>{html.escape(str(label))}</option>"
                for k, label in enumerate(labels)
            )
            field = f"<select>{''.join(options)}</select>"
        else:
            now = min(range(len(values)), key=lambda k: abs(values[k] - control.value))
            field = (
                f'<input type="range" max="{len(values) - 1}" value="{now}" '
                f'data-labels="{" ".join(labels)}"><output>{labels[now]}</output>'
            )
        fields.append(f"<label>{html.escape(widget.labels[name])} {field}</label>")
    return f'<form data-widget="{number}" autocomplete="off">{"".join(fields)}<p></p></form>'
