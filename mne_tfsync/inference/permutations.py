"""The nulls of two conditions or groups: permuted labels and flipped signs."""

import itertools
import math

import numpy as np

from ..utils.typing import Array
from .surrogates import shuffles


class Relabelling:
    """The null that units, such as trials, are exchangeable between two groups.

    Attributes
    ----------
    labels : array of bool, draw × unit
        Whether each unit is in the first group. If there are no more than
        ``max_draws`` other labellings, all are here and the test is exact.
    """

    name = "permuted labels"

    def __init__(self, n_first: int, n_second: int, max_draws: int, seed: int) -> None:
        n_units, self._seed = n_first + n_second, seed
        if math.comb(n_units, n_first) <= max_draws + 1:
            chosen = np.array(list(itertools.combinations(range(n_units), n_first)))
            self.labels = (chosen[..., None] == np.arange(n_units)).any(1)
        else:
            orders = np.vstack([np.arange(n_units), shuffles(n_units, max_draws, seed)])
            self.labels = orders < n_first
        self.n_draws = len(self.labels) - 1

    def among(self, units: Array) -> Array:
        """Return labels for only some units, with the same two counts in every draw.

        They follow ``labels`` as closely as they can, so that channels with gaps of
        their own are still permuted together with the others.
        """
        if len(units) == self.labels.shape[1]:
            return self.labels
        labels = self.labels[:, units]
        tie_breaks = np.random.default_rng([self._seed, 1]).random(self.labels.shape)
        ranks = (tie_breaks[:, units] - labels).argsort(1).argsort(1)
        return ranks < labels[0].sum()


class SignFlip:
    """The null that each unit's difference is as likely to have the other sign.

    Attributes
    ----------
    signs : array, draw × unit
        ±1. If there are no more than ``max_draws`` others, all are here, but for the
        mirror of each, which gives the same two-sided statistic.
    """

    name = "flipped signs"

    def __init__(self, n_units: int, max_draws: int, seed: int) -> None:
        if 2 ** (n_units - 1) <= max_draws + 1:
            flipped = np.arange(2 ** (n_units - 1))[:, None] >> np.arange(n_units) & 1
        else:
            rng = np.random.default_rng(seed)
            flipped = rng.integers(2, size=(max_draws + 1, n_units))
            flipped[0] = 0
        self.signs, self.n_draws = 1.0 - 2 * flipped, len(flipped) - 1


def paired_t(differences: Array, null: SignFlip, draws: slice) -> Array:
    """Return |t| of unit × cell in each draw."""
    n, mean = len(differences), null.signs[draws] @ differences / len(differences)
    return _ratio(mean, ((differences**2).mean(0) - mean**2) / (n - 1), differences)


def welch_t(values: Array, null: Relabelling, draws: slice) -> Array:
    """Return Welch's |t| of unit × cell in each draw."""
    values = values - values.mean(0)
    means, errors = [], []
    for group in (null.labels[draws], ~null.labels[draws]):
        n = group[0].sum()
        means.append(group / n @ values)
        errors.append((group / n @ values**2 - means[-1] ** 2) / (n - 1))
    return _ratio(means[0] - means[1], errors[0] + errors[1], values)


def _ratio(effect: Array, variance: Array, values: Array) -> Array:
    # A spread that is only rounding would give an infinite or imaginary t.
    least = 1e-12 * (values**2).mean(0) + np.finfo(float).tiny
    return np.abs(effect) / np.sqrt(np.maximum(variance, least))
