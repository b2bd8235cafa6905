"""P-values from surrogates or permutations, keeping only counts and maxima."""

import threading
from typing import Any

import mne
import numpy as np

from ..utils import sizes
from ..utils.typing import Array
from .test import Statistic


class NullCounts:
    """How often the draws reach each of a block's cells, and each draw's top score.

    A score is a value less its cell's null mean, over its null SD, which makes cells
    with different biases comparable. Both come from the data and the ``first`` draws.
    A ``pivotal`` statistic, such as t, is its own score.
    """

    def __init__(
        self, observed: Array, first: Array, two_sided: bool, pivotal: bool
    ) -> None:
        self._two_sided, self._pivotal = two_sided, pivotal
        self._tested, self._n_first = np.isfinite(observed), len(first)
        # A draw that cannot be computed counts against the cell, as a tie.
        if np.isnan(first.sum()):
            first = np.where(np.isnan(first), observed, first)
        n = len(first) + 1
        self._mean = 0 if pivotal else (first.sum(0, np.float64) + observed) / n
        first -= self._mean
        centred = observed - self._mean
        sd = np.sqrt((np.einsum("i...,i...->...", first, first) + centred**2) / n)
        # Values that differ by rounding alone are ties, and a tie is not a finding.
        slack = 100 * np.finfo(observed.dtype).eps * (np.abs(self._mean) + sd)
        weight = 1 if pivotal else np.where(sd > slack, 1 / sd, 0)
        self._weight = np.where(self._tested, weight, np.nan)
        self._observed = (np.abs(centred) if two_sided else centred) - slack
        self._count = np.zeros_like(observed, float)
        self._maxima: list[Array] = []
        self._count_centred(first)

    def add(self, draws: Array) -> None:
        """Take in further draws × cells, which are overwritten."""
        draws -= self._mean
        self._count_centred(draws)

    def _count_centred(self, draws: Array) -> None:
        if self._two_sided:
            np.abs(draws, out=draws)
        self._count += len(draws) - (draws < self._observed).sum(0)
        draws *= self._weight
        cell_axes = tuple(range(1, draws.ndim))
        self._maxima.append(np.fmax.reduce(draws, cell_axes, initial=-np.inf))

    def finish(self) -> tuple[Array, Array, Array]:
        """Return each cell's p-value and score, and each draw's top score."""
        maxima, first = np.concatenate(self._maxima, dtype=float), self._n_first
        scores = np.nan_to_num(self._observed * self._weight)
        if not self._pivotal:
            maxima[:first] = _leave_out(maxima[:first], first + 1)
            scores = _leave_out(scores, first + 1)
        pvalues = (1 + self._count) / (1 + len(maxima))
        pvalues, scores = np.where(self._tested, (pvalues, scores), np.nan)
        return pvalues, scores, maxima


def _leave_out(scores: Array, n: int) -> Array:
    """Rescore members of a sample of ``n`` by the mean and SD of the others alone.

    Later draws had no part in the mean and SD, and this puts all on their footing.
    """
    rest = np.maximum(1 - scores**2 / (n - 1), 1e-12)
    return scores * np.sqrt(n / (n - 1) / rest)


class MaxStatTest:
    """The reducer that corrects by each draw's top score over all cells."""

    def __init__(
        self,
        shape: tuple[int, ...],
        n_draws: int,
        two_sided: bool = False,
        pivotal: bool = False,
    ) -> None:
        self._n_draws, self._two_sided, self._pivotal = n_draws, two_sided, pivotal
        self._pvalues, self._scores = np.full((2, *shape), np.nan)
        self._maxima = np.full(n_draws, -np.inf)
        self._lock = threading.Lock()

    def add(self, cells: Any, observed: Array, statistic: Statistic) -> None:
        """Compare the cells ``array[cells]`` with their draws."""
        first = slice(1, 1 + min(self._n_draws, sizes.DRAWS))
        counts = NullCounts(observed, statistic(first), self._two_sided, self._pivotal)
        for draws in sizes.split(slice(first.stop, 1 + self._n_draws), sizes.DRAWS):
            counts.add(statistic(draws))
        self._pvalues[cells], self._scores[cells], maxima = counts.finish()
        with self._lock:
            np.maximum(self._maxima, maxima, out=self._maxima)

    def finish(self) -> dict[str, Any]:
        """Return the p-values, alone and corrected."""
        # The scores turn into p-values in place, since they are as large as the result.
        maxima, scores = np.sort(self._maxima), self._scores.reshape(-1)
        for block in sizes.chunks(scores.size, sizes.NULL_VALUES):
            above = self._n_draws - np.searchsorted(maxima, scores[block])
            scores[block] = (1 + above) / (1 + self._n_draws)
        corrected = np.maximum(self._scores, self._pvalues, out=self._scores)
        return {"pvalues": self._pvalues, "pvalues_corrected": corrected}


def fdr(pvalues: Array) -> Array:
    """Return Benjamini–Hochberg adjusted p-values, leaving NaN cells out."""
    adjusted, tested = np.full(pvalues.shape, np.nan), np.isfinite(pvalues)
    if tested.any():
        adjusted[tested] = mne.stats.fdr_correction(pvalues[tested])[1]
    return adjusted
