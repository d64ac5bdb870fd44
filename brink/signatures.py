"""What the generated methods are made of. Each has a signature and a docstring; `calculation` gives it its body."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar, cast

from brink.answers import Answer
from brink.arguments import suggestion

Method = TypeVar("Method", bound=Callable[..., Answer])

DEFAULT: Any = ...
"""In a signature: the default is too long to show, or the server works it out."""


class Calculator(ABC):
    @abstractmethod
    def _calculate(self, kind: str, request: dict[str, Any], *, as_job: bool) -> Answer: ...


def calculation(method: Method) -> Method:
    """Only the arguments that were given are sent: a default is the server's to fill in, or a model's."""
    kind = method.__name__
    known = inspect.signature(method).parameters

    @functools.wraps(method)
    def calculate(self: Calculator, /, *, as_job: bool = False, **request: Any) -> Answer:
        for name in request.keys() - known.keys():
            raise TypeError(f"{kind}() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
        return self._calculate(kind, request, as_job=as_job)

    return cast(Method, calculate)
