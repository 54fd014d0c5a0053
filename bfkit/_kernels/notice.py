"""Says why nothing happens while numba compiles a kernel, wherever somebody is waiting."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

_TEXT = "compiling the kernels; later runs reuse them if a cache folder is writable"


class CompileNotice(event.Listener):
    """A notebook shows it for as long as the wait lasts. A terminal, or the command's log, gets it once."""

    def __init__(self) -> None:
        self._depth, self._is_told, self._is_logged = 0, False, False
        self._shown: Any = None

    @contextmanager
    def in_logs_too(self) -> Iterator[None]:
        self._is_told, self._is_logged = False, True
        try:
            yield
        finally:
            self._is_logged = False

    def on_start(self, compiling: Any) -> None:
        self._depth += 1
        if self._depth > 1 or not str(compiling.data["dispatcher"].__module__).startswith("bfkit."):
            return
        if _is_watched_notebook():
            from IPython.display import display

            self._shown = display({"text/plain": f"bfkit is {_TEXT}."}, raw=True, display_id=True)
        elif not self._is_told and (self._is_logged or (sys.stderr and sys.stderr.isatty())):
            print(f"bfkit: progress: {_TEXT}", file=sys.stderr)
            self._is_told = True

    def on_end(self, _: object) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth and self._shown is not None:
            self._shown.update({"text/plain": "", "text/html": ""}, raw=True)
            self._shown = None


def _is_watched_notebook() -> bool:
    """A front end with a person at it offers to take input. One that runs a whole notebook does not."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return bool(getattr(shell, "parent_header", {}).get("content", {}).get("allow_stdin"))


NOTICE = CompileNotice()
event.register("numba:compile", NOTICE)
