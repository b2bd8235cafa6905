"""P-values from surrogates or permutations, keeping only counts and maxima."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..utils import chunks
from ..utils.typing import Array

#: The draws that are held at once. The first batch also gives each cell's mean and SD.
BATCH = 127


def cells_per_block(n_draws: int) -> int:
    """Return how many cells to test at once, so that memory ignores ``n_draws``."""
    return 2**19 // (1 + min(n_draws, BATCH))


@dataclass
class Tally:
    """What a block of cells keeps from its draws."""

    pvalues: Array
    scores: Array
    maxima: Array

    def transposed(self) -> "Tally":
        """Return the tally with the axes of its cells reversed."""
        return Tally(self.pvalues.T, self.scores.T, self.maxima)


def tally(
    observed: Array,
    draw: Callable[[slice], Array],
    n_draws: int,
    two_sided: bool = False,
    pivotal: bool = False,
) -> Tally:
    """Compare cells with their null draws. ``draw(batch)`` gives draws × cells.

    Each cell is scored by its own null mean and SD, which makes cells with different
    biases comparable. A ``pivotal`` statistic, such as t, is its own score. A NaN cell
    is not tested.
    """
    first = min(n_draws, BATCH)
    null = draw(slice(0, first))
    # A draw that cannot be computed counts against the cell, as a tie.
    if np.isnan(null.sum()):
        null = np.where(np.isnan(null), observed, null)
    mean = 0 if pivotal else (null.sum(0, np.float64) + observed) / (first + 1)
    null -= mean
    centred = observed - mean
    sd = np.sqrt((np.einsum("i...,i...->...", null, null) + centred**2) / (first + 1))
    # Values that differ by rounding alone are ties, and a tie is not a finding.
    slack = 100 * np.finfo(observed.dtype).eps * (np.abs(mean) + sd)
    tested = np.isfinite(observed)
    weight = np.where(tested, 1 if pivotal else np.where(sd > slack, 1 / sd, 0), np.nan)
    centred = (np.abs(centred) if two_sided else centred) - slack
    count, maxima = np.zeros(observed.shape), np.empty(n_draws)
    later = [
        slice(first + s.start, first + s.stop) for s in chunks(n_draws - first, BATCH)
    ]
    for batch in (slice(0, first), *later):
        if batch.start:
            del null
            null = draw(batch)
            null -= mean
        if two_sided:
            np.abs(null, out=null)
        count += len(null) - (null < centred).sum(0)
        null *= weight
        maxima[batch] = np.fmax.reduce(null.reshape(len(null), -1), 1, initial=-np.inf)
    scores = np.where(tested, np.nan_to_num(centred * weight), np.nan)
    if not pivotal:
        maxima[:first] = _leave_out(maxima[:first], first + 1)
        scores = _leave_out(scores, first + 1)
    return Tally(np.where(tested, (1 + count) / (1 + n_draws), np.nan), scores, maxima)


def _leave_out(scores: Array, n: int) -> Array:
    """Rescore members of a sample of ``n`` by the mean and SD of the others alone.

    Later draws had no part in the mean and SD, and this puts all on their footing.
    """
    rest = np.maximum(1 - scores**2 / (n - 1), 1e-12)
    return scores * np.sqrt(n / (n - 1) / rest)


class Family:
    """The tallies of all the cells of one test.

    ``add`` may be called from several threads, for different cells.
    """

    def __init__(self, shape: tuple[int, ...], n_draws: int) -> None:
        self.n_draws = n_draws
        self.pvalues, self._scores = np.full((2, *shape), np.nan)
        self._maxima = np.full(n_draws, -np.inf)
        self._lock = threading.Lock()

    def add(self, cells: Any, found: Tally) -> None:
        """Keep a tally, whose shape is that of ``array[cells]``."""
        self.pvalues[cells] = found.pvalues
        self._scores[cells] = found.scores
        with self._lock:
            np.maximum(self._maxima, found.maxima, out=self._maxima)

    def finish(self) -> dict[str, Array]:
        """Return the p-values, alone and corrected by the maximum statistic."""
        maxima, flat = np.sort(self._maxima), self._scores.reshape(-1)
        for block in chunks(flat.size, 2**20):
            above = self.n_draws - np.searchsorted(maxima, flat[block])
            flat[block] = (1 + above) / (1 + self.n_draws)
        corrected = np.maximum(self._scores, self.pvalues, out=self._scores)
        return {"pvalues": self.pvalues, "pvalues_corrected": corrected}


def fdr(pvalues: Array) -> Array:
    """Return Benjamini–Hochberg adjusted p-values, leaving NaN cells out."""
    adjusted, tested = np.full(pvalues.shape, np.nan), np.isfinite(pvalues)
    if tested.any():
        adjusted[tested] = mne.stats.fdr_correction(pvalues[tested])[1]
    return adjusted
