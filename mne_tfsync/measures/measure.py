"""What a pair measure declares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.typing import Array
from .sums import CROSS, NORM, Sum, to_unit_phasors
from .symmetry import Symmetry, neutral_value

Sums = dict[Sum, Array]


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A measure of the coupling between two channels.

    Attributes
    ----------
    name : str
        What users pass as ``method``.
    label : str
        Its name in figures.
    family : str
        Which functions take it, as :mod:`mne_tfsync.registry` lists them.
    sums : tuple of Sum
        The sums over observations that it needs.
    formula : callable
        Its value, from those sums and the number of observations. It must not change
        the sums.
    chance : callable
        Its mean on independent noise, from the effective and the plain number of
        observations. For an antisymmetric measure it is the mean magnitude.
    citation : str
        The paper that defines it.
    symmetry : str
        How it changes when the channels are swapped.
    unit_phasors : bool
        Whether each coefficient is first scaled to magnitude 1.
    harmonics : tuple of int
        The harmonics of the phase difference that it averages, or () if it weights by
        amplitude. This sets how fast its terms decorrelate over time.
    is_complex : bool
        Whether its values are complex.
    resultant : int | None
        If its magnitude is the length of a mean of S to some power, and so ignores the
        phase lag, that power.
    """

    name: str
    label: str
    family: str
    sums: tuple[Sum, ...]
    formula: Callable[[Sums, Any], Array]
    chance: Callable[[Any, Any], Any]
    citation: str
    symmetry: Symmetry = "symmetric"
    unit_phasors: bool = False
    harmonics: tuple[int, ...] = ()
    is_complex: bool = False
    resultant: int | None = None

    @property
    def is_smooth(self) -> bool:
        """Whether its terms are plain products, band-limited like their factors."""
        return not self.unit_phasors and set(self.sums) <= {CROSS, NORM}

    def prepare(self, planes: Array) -> Array:
        """Return batch × 2 × observation × channel as the sums must take them.

        ``planes`` is overwritten, so the caller must have no other use for it.
        """
        planes = np.ascontiguousarray(planes)
        if self.unit_phasors and planes.size:
            to_unit_phasors(planes.reshape(len(planes), 2, -1))
        return planes

    def value(self, sums: Sums, n: Any) -> Array:
        """Return the measure, from sums over ``n`` observations."""
        n = np.asarray(n, np.finfo(sums[self.sums[0]].dtype).dtype)
        values = self.formula(sums, n)
        # One observation alone would give 1.
        return values if n.min() > 1 else np.where(n > 1, values, np.nan)

    def statistic(self, sums: Sums, n: Any) -> Array:
        """Return what a surrogate test compares: larger is further from chance."""
        value, neutral = self.value(sums, n), neutral_value(self.symmetry)
        return value if neutral is None else np.abs(value - neutral)
