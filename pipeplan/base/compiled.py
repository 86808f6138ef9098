"""Compiles inner loops with Numba on first use, and keeps the machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """It may allocate no array. If its name is private, only compiled code can call it."""
    options: dict[str, Any] = {
        "error_model": "numpy",
        "_nrt": False,  # without reference counts the loops run a third faster
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": function.__name__[0] == "_",
    }
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder to keep the machine code in
        return cast(Function, numba.njit(**options)(function))
