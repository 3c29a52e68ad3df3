"""numba behind a plain function: imported on the first call, compiled once, cached on disk."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` when it is first called. It then runs without the interpreter lock."""
    lock = threading.Lock()

    @functools.cache
    def machine_code() -> Any:
        import numba

        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # No folder to write the cache to.
            return numba.njit(function, **options)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with lock:
            code = machine_code()
        return code(*args, **kwargs)

    return call
