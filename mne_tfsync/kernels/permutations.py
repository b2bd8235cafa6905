"""Relabelling two groups of observations, as matrix products."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.typing import Array
from .signals import as_real
from .surrogates import shuffles


def relabellings(n_first: int, n_units: int, most: int, seed: int) -> Array:
    """Return rows that mark the first group: the real one, then up to ``most`` more.

    If there are no more than that, all the others are given, and the test is exact.
    """
    if math.comb(n_units, n_first) <= most + 1:
        chosen = np.array(list(itertools.combinations(range(n_units), n_first)))
        return (chosen[..., None] == np.arange(n_units)).any(1)
    return np.vstack([np.arange(n_units), shuffles(n_units, most, seed)]) < n_first


def sign_flips(n_units: int, most: int, seed: int) -> Array:
    """Return rows of ±1 as for :func:`relabellings`, of which a mirror counts once."""
    if 2 ** (n_units - 1) <= most + 1:
        flipped = np.arange(2 ** (n_units - 1))[:, None] >> np.arange(n_units) & 1
    else:
        flipped = np.random.default_rng(seed).integers(2, size=(most + 1, n_units))
        flipped[0] = 0
    return 1.0 - 2 * flipped


def paired_t(differences: Array, flips: Array) -> Array:
    """Return |t| of unit × cell under each row of sign flips."""
    n, mean = len(differences), flips @ differences / len(differences)
    return _ratio(mean, ((differences**2).mean(0) - mean**2) / (n - 1), differences)


def welch_t(values: Array, labels: Array) -> Array:
    """Return Welch's |t| of unit × cell under each row of labels."""
    values = values - values.mean(0)
    means, errors = [], []
    for group in (labels, ~labels):
        n = group[0].sum()
        means.append(group / n @ values)
        errors.append((group / n @ values**2 - means[-1] ** 2) / (n - 1))
    return _ratio(means[0] - means[1], errors[0] + errors[1], values)


def _ratio(effect: Array, variance: Array, values: Array) -> Array:
    # A spread that is only rounding would give an infinite or imaginary t.
    least = 1e-12 * (values**2).mean(0) + np.finfo(float).tiny
    return np.abs(effect) / np.sqrt(np.maximum(variance, least))


@dataclass
class Terms:
    """A measure as a formula on means of terms, each observation × row × cell.

    An observation with a NaN term is left out of that cell. ``unit`` gives each
    observation's trial or block, and is needed if they are not one to one.
    """

    terms: dict[Any, Array]
    value: Callable[[dict[Any, Array], Any], Array]
    unit: Array | None = None

    def __post_init__(self) -> None:
        arrays = self.terms.values()
        self._present = None
        if not all(np.isfinite(array.sum()) for array in arrays):
            present = np.logical_and.reduce([np.isfinite(array) for array in arrays])
            self.terms = {
                name: np.where(present, x, 0) for name, x in self.terms.items()
            }
            self._present = present.astype(float)

    def differences(self, labels: Array) -> Array:
        """Return the first group's value minus the second's, for each row of labels."""
        first = labels if self.unit is None else labels[:, self.unit]
        groups = np.vstack([first, ~first]).astype(float)
        count = groups.sum(1)[:, None, None]
        if self._present is None:
            means = {
                name: _mix(groups / count[..., 0], x) for name, x in self.terms.items()
            }
        else:
            count = _mix(groups, self._present)
            means = {name: _mix(groups, x) / count for name, x in self.terms.items()}
        values = self.value(means, count)
        return values[: len(first)] - values[len(first) :]


def _mix(weights: Array, values: Array) -> Array:
    flat = as_real(values.reshape(len(values), -1))
    mixed = weights.astype(flat.dtype, copy=False) @ flat
    return mixed.view(values.dtype).reshape(-1, *values.shape[1:])
