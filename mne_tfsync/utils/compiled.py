"""Inner loops that Numba compiles on their first call, and caches on disk.

Numba keeps all the versions of a function under one index, which it updates without a
lock. Two processes that start together can then file one version's code under the
other's name. So here each version is a function of its own, with a name that follows
from all that its code depends on.
"""

import functools
import hashlib
import marshal
import os
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

from . import vectors
from .vectors import borrowed

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and inf keep their meaning, and
# dividing by zero gives them as in NumPy.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
}

_LAYOUT_AND_WRITEABLE = 0x403  # among the flags of an array

_lock = threading.Lock()
_unregistered: list[Callable[..., Any]] = []


def inlined(function: Function) -> Function:
    """Let compiled loops call a plain function of their own file."""
    _unregistered.append(function)
    return function


class compiled:
    """Decorate a loop over arrays, to run it compiled and without the interpreter lock.

    Its first one or two arguments may be :func:`inlined` functions, which are compiled
    into it. Other loops can call, or be given, its ``plain`` function. It must not
    return a view of an argument, which would not keep that array alive.
    """

    def __init__(self, loop: Callable[..., Any]) -> None:
        self.plain = inlined(loop)
        self._versions: dict[tuple[Any, ...], Callable[..., Any]] = {}
        functools.update_wrapper(self, loop)

    def __call__(self, *args: Any) -> Any:
        """Run the version for these types of argument."""
        key = tuple(map(_kind, args))
        n_inner = callable(args[0]) and 1 + callable(args[1])
        inner, args = args[:n_inner], args[n_inner:]
        if (version := self._versions.get(key)) is None:
            with _lock:
                if key not in self._versions:
                    self._versions[key] = _compile(self.plain, inner, args)
            version = self._versions[key]
        return version(*args)


def _kind(value: Any) -> Any:
    """Return what Numba tells types apart by, more quickly than it can."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _LAYOUT_AND_WRITEABLE
    return value if callable(value) else type(value)


def _run(*args: Any) -> Any:
    """Call ``loop``, which is a global of each copy of this function."""
    return loop(*borrowed(args))  # type: ignore[name-defined]  # noqa: F821


def _run_with_one(*args: Any) -> Any:
    return loop(first, *borrowed(args))  # type: ignore[name-defined]  # noqa: F821


def _run_with_two(*args: Any) -> Any:
    return loop(first, second, *borrowed(args))  # type: ignore[name-defined]  # noqa: F821


@functools.cache
def _numba() -> Any:
    """Load Numba, which opening a result should not have to wait for."""
    import numba.extending

    vectors.register(_OPTIONS)
    return numba


def _compile(loop: Any, inner: Any, args: tuple[Any, ...]) -> Callable[..., Any]:
    """Return one version of a loop, from the cache if it is there."""
    numba = _numba()
    while _unregistered:
        numba.extending.register_jitable(**_OPTIONS)(_unregistered.pop())
    signature = (numba.typeof(args),)  # *args is one tuple
    code = (_run, _run_with_one, _run_with_two)[len(inner)].__code__
    names = {"__name__": __name__, "loop": loop, "borrowed": borrowed}
    names |= dict(zip(("first", "second"), inner, strict=False))
    version = FunctionType(code.replace(co_name=loop.__name__), names)
    version.__qualname__ = f"{loop.__name__}_{_digest(loop, inner, signature)}"
    try:
        # From a read-only install, Numba turns to the user's own cache folder.
        return numba.njit([signature], cache=True, **_OPTIONS)(version)
    except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
        # No folder can be written to, the disk is full, or the cache is damaged.
        return numba.njit([signature], **_OPTIONS)(version)


def _digest(loop: Any, inner: Any, signature: tuple[Any, ...]) -> str:
    """Return a name for the code, its types, the compiler and the processor."""
    import numba
    from llvmlite import binding

    # Cluster nodes of several kinds may share one home folder.
    processor = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    target = (numba.__version__, processor)
    digest = hashlib.sha256(repr((signature, target)).encode())
    for function in (loop, *inner, _run, vectors.register):
        source = Path(function.__code__.co_filename)
        code = (
            source.read_bytes()
            if source.is_file()
            else marshal.dumps(function.__code__)
        )
        digest.update(function.__qualname__.encode() + code)
    return digest.hexdigest()[:16]
