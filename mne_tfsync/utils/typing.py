"""Aliases for the arguments that most functions share."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Numbers: TypeAlias = float | Sequence[float] | Array
Picks: TypeAlias = str | int | slice | Sequence[str] | Sequence[int] | Array | None
PathLike: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Verbose: TypeAlias = bool | str | int | None
Window: TypeAlias = str | tuple[Any, ...] | Array
