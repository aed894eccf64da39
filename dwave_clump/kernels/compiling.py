"""How every kernel is compiled: at its first use, and off the clock.

Kernels release the GIL and allocate nothing: they fill arrays that the caller owns. That lets
them do without reference counts, which would otherwise be touched at every step of a move.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event
from numpy.typing import NDArray

from .. import clock
from .cache import DiskCache

Array = NDArray[Any]
# Kernels choose their integers' widths and signs, since an unsigned index needs no wrap-around.
Integer = Any
# An element of an array, which a type checker cannot tell from a row of it.
Real = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "_nrt": False,
}
_thread = threading.local()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its code on disk."""
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = DiskCache(function)
    compile_signature = compiled.compile

    def compile_off_the_clock(signature: Any) -> Any:
        with clock.paused():
            return compile_signature(signature)

    compiled.compile = compile_off_the_clock
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call, to be inlined into them."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    compiled: Any = njit(**options)(function)
    if template_for := getattr(compiled, "get_call_template", None):
        # Numba would compile it again for every constant that it is called with.
        compiled.get_call_template = lambda kinds, named: template_for(
            tuple(map(types.unliteral, kinds)), named
        )
    return cast(Function, compiled)


def watch_compiler(watcher: Callable[[], None]) -> None:
    """Call `watcher` between the compiler's passes on this thread. It may raise to end them."""
    _thread.watcher = watcher


class _PassListener(event.Listener):
    def on_start(self, _: Any) -> None:
        if watcher := getattr(_thread, "watcher", None):
            watcher()

    def on_end(self, _: Any) -> None:
        pass


with suppress(ValueError):  # A Numba without this event only answers Ctrl-C later.
    event.register("numba:run_pass", _PassListener())
