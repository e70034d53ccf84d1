"""Settings shared by the tests and by the kernels in which nbval runs the notebooks."""

import os
import tempfile
from typing import Any

import nbval.kernel
from jupyter_client.manager import KernelManager

# lf.explore then visits the ends and options of every control.
os.environ["LAGFIELD_TEST_WIDGETS"] = "1"
# Tests run side by side on small matrices, where threads only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Stored outputs are those of the inline backend and a plain IPython, whatever the user prefers.
os.environ.pop("MPLBACKEND", None)
_profile = tempfile.TemporaryDirectory(prefix="lagfield-ipython-", ignore_cleanup_errors=True)
os.environ["IPYTHONDIR"] = _profile.name


def _execute_with_history(self: Any, cell_input: str, allow_stdin: bool | None = None) -> str:
    """nbval runs cells without history, and IPython then ignores a closing semicolon."""
    return self.kc.execute(cell_input, allow_stdin=allow_stdin, stop_on_error=False)


def _manager_without_ports(**options: Any) -> KernelManager:
    """A kernel dies at its start if, in a parallel run, one of the ports picked for it is taken."""
    return KernelManager(transport="ipc", ip=os.path.join(_profile.name, "kernel"), **options)


nbval.kernel.RunningKernel.execute_cell_input = _execute_with_history
if os.name == "posix":
    nbval.kernel.KernelManager = _manager_without_ports
