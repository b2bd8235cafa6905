"""What a class of results holds beside its data, declared on the class.

A field ``_name`` is given to the constructor as ``name=`` and saved under that name.
"""

from typing import Any, Generic, TypeVar

import numpy as np

from ..utils.typing import Array

Value = TypeVar("Value")


class Detail(Generic[Value]):
    """A value that is kept and saved as it is, such as the edges of the bands."""

    def __init__(self, default: Any = None) -> None:
        self.default = default

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.name = attribute.removeprefix("_")

    def __get__(self, result: Any, owner: type) -> Value:
        if result is None:
            return self  # type: ignore[return-value]
        return result._fields.get(self.name, self.default)

    def __set__(self, result: Any, value: Value) -> None:
        result._fields[self.name] = value


class Companion(Detail[Array | Any]):
    """An array that broadcasts against the data, or None if the result lacks it.

    It is cropped and picked with the data, and is a column of their table. An average
    of the data drops it, unless it is ``averaged`` with them.
    """

    def __init__(self, *, averaged: bool = False) -> None:
        super().__init__()
        self.averaged = averaged

    def __set__(self, result: Any, value: Array) -> None:
        leading = (1,) * (result.data.ndim - np.ndim(value))
        super().__set__(result, np.reshape(value, leading + np.shape(value)))
