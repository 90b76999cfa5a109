"""How inner loops are compiled, and a clock that leaves compilation out."""

import contextlib
import functools
import hashlib
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])
_SHARED_KERNELS = [Path(__file__).parent.parent / name for name in ("numerics", "regions", "model")]


@functools.cache
def _digest(*folders: Path) -> str:
    digest = hashlib.sha256()
    for path in (path for folder in folders for path in sorted(folder.glob("*.py"))):
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile a function with numba on its first call, and cache it on disk."""
    return _compile(function, forceinline=False)


def inline_kernel(function: Function) -> Function:
    """As `kernel`, for a small function that is always merged into the kernels that call it."""
    return _compile(function, forceinline=True)


def _compile(function: Function, *, forceinline: bool) -> Function:
    # numba watches only a kernel's own file, though the kernels that it calls are compiled into it.
    # It names the cache after the function, so a change to ours or to a neighbour retires it.
    folders = *_SHARED_KERNELS, Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_digest(*folders)}"
    # No fastmath: a reordered sum would make results depend on the compiler's choices.
    options = {"error_model": "numpy", "nogil": True, "forceinline": forceinline}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no file to cache beside, or no folder to write to.
        return numba.njit(**options)(function)


def generic(default: Callable[..., Any]) -> Any:
    """Let the class of a kernel's first argument choose its code, in Python and in other kernels.

    `@function.register(SomeNamedTuple)` above another kernel adds the code for that class.
    """
    variants: dict[type | None, Any] = {None: default}

    @functools.wraps(default, updated=())
    def call(first: Any, *rest: Any) -> Any:
        return variants.get(type(first), default)(first, *rest)

    @overload(call, jit_options={"error_model": "numpy", "forceinline": True}, strict=False)
    def choose(*kinds: Any) -> Any:
        is_array = isinstance(kinds[0], numba.types.Array)
        kind = np.ndarray if is_array else getattr(kinds[0], "instance_class", None)
        return variants.get(kind, default).py_func

    call.register = lambda kind: lambda variant: variants.setdefault(kind, variant)  # type: ignore[attr-defined]
    return call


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
