"""A sheet open on a real kernel, driven with the messages that JupyterLab sends."""

import itertools
import os
from contextlib import contextmanager

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbformat import v4

from lagfield.checks import notebook as nb

NAME = "sheet.ipynb"


@contextmanager
def kernel_in(folder):
    sockets = {"transport": "ipc", "ip": str(folder / "k")} if os.name == "posix" else {}
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **sockets)
    manager.start_kernel(cwd=str(folder), env={**os.environ, "JPY_SESSION_NAME": f"hw/{NAME}"})
    client = manager.client()
    client.start_channels()
    try:
        client.wait_for_ready(120)
        yield client
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


class LiveSheet:
    """Cells are named by their ids. It starts with no variables, and saved as it was given."""

    def __init__(self, client, folder, sheet):
        self.client, self.path, self.sheet = client, folder / NAME, sheet
        self._deleted, self._displays, self._numbers = [], {}, itertools.count()
        self._execute(v4.new_code_cell("%reset -f"))
        self.save()

    def cell(self, name):
        return next(cell for cell in self.sheet.cells if cell.id == name)

    def said(self, name):
        shown = (each.get("data", {}).get("text/plain", "") for each in self.cell(name).outputs)
        return "".join(shown)

    def type(self, name, code):
        cell = self.cell(name)
        cell.source = f"{nb.marker(cell)}\n{code}" if nb.is_answer(cell) else code

    def add(self, code, *, after):
        cell = v4.new_code_cell(code, id=f"added-{next(self._numbers)}")
        self.sheet.cells.insert(self.sheet.cells.index(self.cell(after)) + 1, cell)
        return cell.id

    def delete(self, name):
        self.sheet.cells.remove(self.cell(name))
        self._deleted.append(name)

    def run(self, *names):
        """Returns what the last of them shows."""
        for name in names:
            self._execute(self.cell(name))
        return self.said(names[-1])

    def answer(self, name, code):
        self.type(name, code)
        self.run(name)

    def run_all(self):
        return self.run(*(cell.id for cell in self.sheet.cells if cell.cell_type == "code"))

    def save(self):
        nb.write(self.sheet, self.path)

    def _execute(self, cell):
        content = {"code": cell.source, "silent": False, "stop_on_error": False}
        metadata = {"cellId": cell.id, "deletedCells": self._deleted}
        request = self.client.session.msg("execute_request", content, metadata=metadata)
        self.client.shell_channel.send(request)
        cell.outputs, self._deleted = [], []
        while True:
            message = self.client.get_iopub_msg(timeout=120)
            kind, content = message["msg_type"], message["content"]
            if message["parent_header"].get("msg_id") != request["header"]["msg_id"]:
                continue
            assert "Error in callback" not in content.get("text", "")
            if content.get("execution_state") == "idle":
                return
            display = content.get("transient", {}).get("display_id")
            if kind in ("display_data", "error", "stream"):
                cell.outputs.append(v4.output_from_msg(message))
                self._displays[display] = cell.outputs[-1]
            elif kind == "update_display_data" and display in self._displays:
                self._displays[display].update(data=content["data"], metadata=content["metadata"])
