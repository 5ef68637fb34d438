"""Compute a result once, where several answers about the same rows all need it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Method = TypeVar("Method", bound=Callable[..., object])

_results: ContextVar[dict[object, object] | None] = ContextVar("results", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Keep the results of `remembered` methods in this thread, until the outermost block ends."""
    outer = _results.get()
    token = _results.set({} if outer is None else outer)
    try:
        yield
    finally:
        _results.reset(token)


def _key(argument: object) -> object:
    return (argument.shape, argument.tobytes()) if isinstance(argument, np.ndarray) else argument


def remembered(method: Method) -> Method:
    """For a method of a fitted model. Its callers must not change what it returns."""

    @wraps(method)
    def recall(self: object, *arguments: Any) -> object:
        if (results := _results.get()) is None:
            return method(self, *arguments)
        key = method, id(self), *map(_key, arguments)
        if key not in results:
            results[key] = method(self, *arguments)
        return results[key]

    return cast(Method, recall)
