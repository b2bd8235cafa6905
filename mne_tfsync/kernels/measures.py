"""The pair measures, each as a formula on means of the cross-product S = a·conj(b)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.typing import Array
from . import chance

#: Means by name. "cross" is ⟨S⟩ and "norm" is √(⟨|a|²⟩⟨|b|²⟩). The others are of Im S.
Means = dict[str, Array]

LAG_TERMS: dict[str, Callable[[Array], Array]] = {
    "imag": lambda imag: imag,
    "sign": np.sign,
    "square": np.square,
    "abs": np.abs,
}


@dataclass(frozen=True)
class Measure:
    """A pair measure.

    Attributes
    ----------
    label : str
        Its name in figures.
    terms : tuple of str
        The means that it needs.
    value : callable
        Its formula, from those means and the number of observations.
    chance : callable
        Its mean on independent noise, from the effective and the plain count.
    harmonics : tuple of int
        The harmonics of the phase difference that it averages, or () if it weights by
        amplitude. This sets how fast it decorrelates over time.
    odd : bool
        Whether swapping the channels changes it. It is then tested by magnitude.
    """

    label: str
    terms: tuple[str, ...]
    value: Callable[[Means, Any], Array]
    chance: Callable[[Any, Any], Any]
    harmonics: tuple[int, ...] = ()
    odd: bool = False
    is_complex: bool = False

    @property
    def phase_only(self) -> bool:
        """Whether the coefficients are first scaled to unit length."""
        return "norm" not in self.terms

    @property
    def is_smooth(self) -> bool:
        """Whether it needs only plain products, which are as smooth as the wavelet."""
        return self.terms == ("cross", "norm")

    def statistic(self, means: Means, n: Any) -> Array:
        """Return the value that a test compares: larger is further from chance."""
        value = self.value(means, n)
        return np.abs(value) if self.odd else value


def _at_most_one(values: Array) -> Array:
    return np.minimum(values, 1, out=values)


def _plv(m: Means, n: Any) -> Array:
    return _at_most_one(np.abs(m["cross"]))


def _ppc(m: Means, n: Any) -> Array:
    return (n * _plv(m, n) ** 2 - 1) / (n - 1)


def _ciplv(m: Means, n: Any) -> Array:
    room = 1 - m["cross"].real ** 2
    value = _at_most_one(np.abs(m["cross"].imag) / np.sqrt(room))
    return np.where(room > _rounding(room), value, np.nan)


def _cohy(m: Means, n: Any) -> Array:
    return m["cross"] / m["norm"]


def _coh(m: Means, n: Any) -> Array:
    size = np.abs(m["cross"])
    size /= m["norm"]
    return _at_most_one(size)


def _rounding(values: Array) -> float:
    return 100 * float(np.finfo(values.dtype).eps)


def _if_lagged(m: Means, value: Array, otherwise: float) -> Array:
    """Replace the values of pairs whose lags are rounding alone, as in duplicates."""
    lagged = m["abs"] > _rounding(value) * m["norm"]
    return np.where(m["norm"] > 0, np.where(lagged, value, otherwise), np.nan)


def _pli(m: Means, n: Any) -> Array:
    return _if_lagged(m, _at_most_one(np.abs(m["sign"])), 0)


def _wpli(m: Means, n: Any) -> Array:
    return _if_lagged(m, _at_most_one(np.abs(m["imag"]) / m["abs"]), np.nan)


def _wpli2_debiased(m: Means, n: Any) -> Array:
    value = (n * m["imag"] ** 2 - m["square"]) / (n * m["abs"] ** 2 - m["square"])
    return _if_lagged(m, _at_most_one(value), np.nan)


_COHERENCE = ("cross", "norm")
MEASURES = {
    "plv": Measure("PLV", ("cross",), _plv, chance.plv, (1,)),
    "ppc": Measure("PPC", ("cross",), _ppc, chance.ppc, (1,)),
    "ciplv": Measure("ciPLV", ("cross",), _ciplv, chance.ciplv, (1,)),
    "coh": Measure("Coherence", _COHERENCE, _coh, chance.coh),
    "msc": Measure(
        "Squared coherence", _COHERENCE, lambda m, n: _coh(m, n) ** 2, chance.msc
    ),
    "cohy": Measure(
        "Coherency", _COHERENCE, _cohy, chance.coh, odd=True, is_complex=True
    ),
    "imcoh": Measure(
        "Imaginary coherency",
        _COHERENCE,
        lambda m, n: _cohy(m, n).imag,
        chance.imcoh,
        odd=True,
    ),
    "pli": Measure(
        "PLI", ("sign", "abs", "norm"), _pli, chance.pli, tuple(range(1, 16, 2))
    ),
    "wpli": Measure("wPLI", ("imag", "abs", "norm"), _wpli, chance.wpli),
    "wpli2_debiased": Measure(
        "Debiased squared wPLI",
        ("imag", "square", "abs", "norm"),
        _wpli2_debiased,
        chance.wpli2_debiased,
    ),
}
PLV_METHODS = ("plv", "ppc", "ciplv")
COHERENCE_METHODS = ("coh", "msc", "cohy", "imcoh")
LAG_METHODS = ("wpli", "pli", "wpli2_debiased")
