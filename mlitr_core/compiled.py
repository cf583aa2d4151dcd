"""Compile a numeric loop with numba, the same way everywhere."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` as a serial kernel that releases the GIL.

    Machine code is cached on disk where a cache folder can be written.
    """
    try:
        with _few_temporary_names():
            kernel = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        kernel = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Callable[P, R], kernel)


@contextmanager
def _few_temporary_names() -> Iterator[None]:
    """numba tries each cache folder with a temporary file. Where Windows forbids that, `tempfile`
    takes the refusal for a name in use, and would try two billion more."""
    usual, tempfile.TMP_MAX = tempfile.TMP_MAX, 20  # type: ignore[misc]
    try:
        yield
    finally:
        tempfile.TMP_MAX = usual  # type: ignore[misc]
