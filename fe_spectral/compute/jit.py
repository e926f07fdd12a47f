"""Decorators for numba kernels that are cached on disk, release the GIL and import numba on first use."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any

from fe_spectral.base import system

log = logging.getLogger("fe_spectral")
_lock = threading.RLock()
# Reordering and fused multiply-adds are allowed; NaN and infinity must still propagate.
_FAST = {"contract", "reassoc", "nsz"}
# Without numba's runtime (_nrt) kernels cannot allocate, and hot loops count no references.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST, "_nrt": False}
INLINE_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _hold_over_forks(lock: Any) -> None:
    """Make a fork wait for ``lock``. In the child, nothing would release it if another thread held it."""
    system.at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


_hold_over_forks(_lock)


@functools.cache
def load_numba() -> Any:
    import numba
    from numba.core import event
    from numba.core.compiler_lock import global_compiler_lock

    # A fork takes the lock that was registered last first, which is the order in which the compiler takes them.
    _hold_over_forks(global_compiler_lock)

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and str(started.data["dispatcher"].py_func.__module__).startswith("fe_spectral"):
                self.said = True
                log.info("compiling kernels for this machine; later runs reuse them")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba


class _Lazy:
    def __init__(self, function: Callable[..., Any], cached: bool = False, **options: Any) -> None:
        functools.update_wrapper(self, function)
        self._function, self._cached, self._options = function, cached, options
        self._dispatcher: Any = None

    def _compiled(self) -> Any:
        with _lock:
            if self._dispatcher is None:
                dispatcher = load_numba().njit(**_OPTIONS | self._options)(self._function)
                if self._cached:
                    from fe_spectral.compute.disk_cache import kernel_cache

                    dispatcher._cache = kernel_cache(self._function)
                self._dispatcher = dispatcher
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self._compiled()._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._compiled())(*arguments)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It may not allocate or return arrays."""
    return _Lazy(function, cached=True, no_cfunc_wrapper=True)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small function that only kernels call, into each of its callers."""
    return _Lazy(function, **INLINE_OPTIONS)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a larger function that only kernels call."""
    return _Lazy(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)
