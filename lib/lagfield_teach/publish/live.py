"""Present a chapter with working widgets: its deck, served by the process that ran its cells."""

import base64
import contextlib
import html
import json
import secrets
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np
from nbformat.v4 import new_output

from lagfield.checks import notebook as nb
from lagfield.core.validation import InputError
from lagfield.display import handles
from lagfield.display.controls import choices, kind, position
from lagfield.display.widgets import Explorer
from lagfield_teach.publish import slides
from lagfield_teach.publish.explorers import explorers


class Lecture(ThreadingHTTPServer):
    """Answers on this machine alone, at an address that cannot be guessed.

    A request names a widget and a position for each of its controls, and gets the picture.
    """

    def __init__(self, path: Path) -> None:
        notebook = nb.read(path)
        self.widgets: list[Explorer] = []
        for cell, widget in explorers(notebook, path):
            picture = base64.b64encode(widget.image.value).decode()
            size = {"image/png": {"width": widget.size[0], "height": widget.size[1]}}
            cell.outputs = [
                new_output("display_data", {"text/html": _form(len(self.widgets), widget)}),
                new_output("display_data", {"image/png": picture}, metadata=size),
            ]
            self.widgets.append(widget)
        dragging = f"<style>{handles.STYLES}</style><script>{handles.SCRIPT}</script></head>"
        self.page = slides.deck(notebook, live=True).replace("</head>", dragging, 1).encode()
        self.secret, self._drawing = secrets.token_urlsafe(12), threading.Lock()
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}/{self.secret}/"

    def draw(self, number: int, fields: list[str]) -> bytes:
        """Move a widget's controls. Returns its picture, why it has none, and its handles."""
        widget = self.widgets[number]
        with self._drawing:  # matplotlib draws one picture at a time
            for name, field in zip(widget.controls, fields, strict=True):
                _set(widget, name, field)
            reply = {"sentence": widget.sentence, "handles": widget.handle_state()}
            reply["picture"] = base64.b64encode(widget.image.value).decode()
            return json.dumps(reply).encode()


class _Handler(BaseHTTPRequestHandler):
    server: Lecture

    def do_GET(self) -> None:
        secret, _, request = self.path[1:].partition("?")[0].partition("/")
        if not secrets.compare_digest(secret.encode(), self.server.secret.encode()):
            return self.send_error(404, "Use the address that lagfield present printed")
        media, body = "text/html", self.server.page
        if request:
            try:
                number, *fields = request.split("/")
                media, body = "application/json", self.server.draw(int(number), fields)
            except (ValueError, IndexError):
                return self.send_error(404, "No such widget or setting")
        self.send_response(200)
        self.send_header("Content-Type", f"{media}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        with contextlib.suppress(ConnectionError):  # the tab was closed meanwhile
            self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        """Keep the terminal quiet."""


def _form(number: int, widget: Explorer) -> str:
    """The controls as a form, with one field each."""
    fields = (_field(name, widget.labels[name], each) for name, each in widget.controls.items())
    state = html.escape(json.dumps(widget.handle_state())) if widget.points else ""
    return (
        f'<form data-widget="{number}" data-handles="{state}" autocomplete="off">'
        f'{"".join(fields)}<p role="status">{html.escape(widget.sentence)}</p></form>'
    )


def _field(name: str, label: str, control: Any) -> str:
    """Its value is the points' coordinates, a seed, or a position among the control's choices."""
    label = html.escape(label)
    if kind(control) in ("point", "points"):
        coordinates = ",".join(map(str, control.rows.ravel()))
        return f'<input type="hidden" data-points="{html.escape(name)}" value="{coordinates}">'
    if kind(control) == "sample":
        return (
            f'<input type="hidden" value="{control.value}">'
            f'<button type="button" style="font: inherit">{label}</button>'
        )
    if kind(control) == "other":
        raise InputError(f"A {type(control).__name__} cannot be put on a slide; use a slider.")
    texts, now = [text for text, _ in choices(control)], position(control)
    if kind(control) == "slider":
        return (
            f'<label>{label} <input type="range" max="{len(texts) - 1}" value="{now}" '
            f'data-labels="{" ".join(texts)}"><output>{texts[now]}</output></label>'
        )
    options = (
        f"<option value={k}{' selected' * (k == now)}>{html.escape(str(text))}</option>"
        for k, text in enumerate(texts)
    )
    return f"<label>{label} <select>{''.join(options)}</select></label>"


def _set(widget: Explorer, name: str, field: str) -> None:
    """Give a control the value that its field stands for."""
    control = widget.controls[name]
    if name in widget.points:
        coordinates = [float(each) for each in field.split(",") if each]
        widget.move(name, np.reshape(coordinates, (-1, 2)))
    elif kind(control) == "sample":
        control.value = int(field)
    else:
        control.value = choices(control)[int(field)][1]
