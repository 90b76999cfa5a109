"""A clock that leaves compilation out."""

import threading
import time

from numba.core import event


class _Compiling(threading.local):
    depth = 0
    since = 0.0
    seconds = 0.0


_compiling = _Compiling()


class _CompileTimer(event.Listener):
    """Adds up the time that each thread spends compiling kernels or loading them from disk."""

    def on_start(self, _: event.Event) -> None:
        if _compiling.depth == 0:
            _compiling.since = time.perf_counter()
        _compiling.depth += 1

    def on_end(self, _: event.Event) -> None:
        _compiling.depth -= 1
        if _compiling.depth == 0:
            _compiling.seconds += time.perf_counter() - _compiling.since


event.register("numba:compiler_lock", _CompileTimer())


def working_time() -> float:
    """Seconds on a clock that stands still while numba compiles, for any plugin's kernels too."""
    return time.perf_counter() - _compiling.seconds
