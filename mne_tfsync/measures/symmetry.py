"""How a pair measure changes when its two channels change places."""

from typing import Literal

import numpy as np

from ..utils.typing import Array

#: Swapped, a value x stays x; becomes −x, or its conjugate if it is complex; becomes
#: 1 − x; or is another quantity, which must be computed.
Symmetry = Literal["symmetric", "antisymmetric", "complement", "directed"]


def swapped(values: Array, symmetry: Symmetry) -> Array:
    """Return the values with the channels swapped, or NaN if they do not follow."""
    match symmetry:
        case "antisymmetric":
            return values.conj() if np.iscomplexobj(values) else -values
        case "complement":
            return 1 - values
        case "directed":
            return np.full_like(values, np.nan)
    return values


def neutral_value(symmetry: Symmetry) -> float | None:
    """Return the value at which neither channel leads, if the measure has one."""
    return {"antisymmetric": 0.0, "complement": 0.5}.get(symmetry)


def of_difference(symmetry: Symmetry) -> Symmetry:
    """Return the symmetry of the difference between two values of a measure."""
    return "antisymmetric" if symmetry == "complement" else symmetry
