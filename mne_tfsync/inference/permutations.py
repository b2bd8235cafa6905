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
            # The first draws set each cell's centre, so they must be a fair sample.
            chosen[1:] = np.random.default_rng(0).permutation(chosen[1:])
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
        mirror of each, if the test is ``two_sided``.
    """

    name = "flipped signs"

    def __init__(
        self, n_units: int, max_draws: int, seed: int, two_sided: bool = True
    ) -> None:
        if (n_ways := 2 ** (n_units - two_sided)) <= max_draws + 1:
            flipped = np.arange(n_ways)[:, None] >> np.arange(n_units) & 1
        else:
            rng = np.random.default_rng(seed)
            flipped = rng.integers(2, size=(max_draws + 1, n_units))
            flipped[0] = 0
        self.signs, self.n_draws = 1.0 - 2 * flipped, len(flipped) - 1


class Regrouping:
    """The null that units are exchangeable between several groups.

    Attributes
    ----------
    groups : array of int, draw × unit
        The group of each unit, with the units group by group. If they are ``paired``,
        the k-th units of all groups are one subject's, and change places only with
        each other.
    """

    name = "permuted groups"

    def __init__(
        self, counts: list[int], paired: bool, n_draws: int, seed: int
    ) -> None:
        true, self.n_draws = np.repeat(np.arange(len(counts)), counts), n_draws
        shape = (n_draws, len(counts), -1) if paired else (n_draws, -1, 1)
        draws = np.tile(true, (n_draws, 1)).reshape(shape)
        draws = np.random.default_rng(seed).permuted(draws, axis=1)
        self.groups = np.vstack([true, draws.reshape(n_draws, -1)])


class Reordering:
    """The null that a covariate is exchangeable between units.

    Attributes
    ----------
    orders : array of int, draw × unit
        Whose covariate each unit gets. If there are no more than ``max_draws`` other
        orders, all are here.
    """

    name = "a permuted covariate"

    def __init__(self, n_units: int, max_draws: int, seed: int) -> None:
        if math.factorial(n_units) <= max_draws + 1:
            self.orders = np.array(list(itertools.permutations(range(n_units))))
        else:
            self.orders = np.vstack(
                [np.arange(n_units), shuffles(n_units, max_draws, seed)]
            )
        self.n_draws = len(self.orders) - 1
