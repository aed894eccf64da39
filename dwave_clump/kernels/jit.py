"""How every kernel is compiled and cached.

Kernels release the GIL and allocate nothing: they fill arrays that the caller owns. That lets
them do without reference counts, which would otherwise be touched at every step of a move.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
# Kernels choose their integers' widths and signs, since an unsigned index needs no wrap-around.
Integer = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, caching it on disk where a folder is writable."""
    # Numba names cache files after the function and watches only its own file. With the digest
    # in the name, a change to a step in any other file gives a new cache entry too.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled: Any = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))
    # Before it loads an entry, Numba sets up its whole compiler and imports SciPy. That is a
    # third of a new process's start, and kernels that allocate nothing need none of it.
    cache = getattr(compiled, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call, to be inlined into them."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, njit(**options)(function))
