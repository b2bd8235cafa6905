"""Equal pieces of two conditions' clean data, which are what a contrast permutes.

A permutation test is valid only if its units are alike under the null. A block with a
gap, or a shorter epoch, is noisier and more biased than the rest. So the clean runs of
both conditions are cut into pieces of one length that share no samples, and each unit
is as many consecutive pieces.
"""

from typing import NamedTuple

import numpy as np

from ..utils.typing import Array

#: Pieces are joined into units only while each condition keeps this many.
_LEAST_UNITS = 10
_MAX_CANDIDATES = 300


class Runs(NamedTuple):
    """Runs of consecutive clean observations, in order: samples, or segments."""

    trials: Array
    starts: Array
    lengths: Array

    @classmethod
    def of(cls, clean: Array) -> "Runs":
        """Return the runs of a trial × observation mask."""
        steps = np.diff(clean.astype(np.int8), prepend=0, append=0)
        trials, starts = np.nonzero(steps > 0)
        return cls(trials, starts, np.nonzero(steps < 0)[1] - starts)


class Pieces(NamedTuple):
    """The first observation of each piece, its trial and its unit.

    ``share`` is how much of the clean data they cover.
    """

    trials: Array
    starts: Array
    units: Array
    length: int
    share: float


class Cutting(NamedTuple):
    """How observations may be cut.

    Attributes
    ----------
    skip : int
        The observations between two pieces, so that they share no samples.
    block : int | None
        For a Raw, the most observations in a piece. None is a whole epoch.
    is_fixed : bool
        Whether the user chose that block, so that units must not be shorter.
    is_pooled : bool
        Whether the observations of pieces are summed before the formula, in which case
        a piece of one observation is worth having.
    """

    skip: int
    block: int | None = None
    is_fixed: bool = False
    is_pooled: bool = True


def equal_pieces(sides: list[Runs], cutting: Cutting) -> list[Pieces]:
    """Cut both conditions' runs into equal units, keeping as much as can be kept."""
    if not all(len(side.lengths) for side in sides):
        nothing = np.empty(0, int)
        return [Pieces(nothing, nothing, nothing, 1, 0.0)] * 2
    length, skip = _best_length(sides, cutting), cutting.skip
    counts = [(side.lengths + skip) // (length + skip) for side in sides]
    # A unit is about a block, or as long as the longest epoch.
    if cutting.block is None:
        per_unit = max(
            np.bincount(side.trials, n).max()
            for side, n in zip(sides, counts, strict=True)
        )
    else:
        per_unit = round((cutting.block + skip) / (length + skip))
    least = 2 if cutting.is_fixed else _LEAST_UNITS
    per_unit = int(max(1, min(per_unit, min(n.sum() for n in counts) // least)))
    return [
        _cut(side, n, length, per_unit, cutting)
        for side, n in zip(sides, counts, strict=True)
    ]


def _best_length(sides: list[Runs], cutting: Cutting) -> int:
    """Return the length of pieces that gives the difference its least variance."""
    lengths, skip = np.concatenate([side.lengths for side in sides]), cutting.skip
    if cutting.block is not None and len(lengths) == 2:  # two clean Raws
        return cutting.block
    # A best length fills some run exactly, once or several times.
    fills = (np.unique(lengths)[:, None] + skip) // np.arange(1, 9) - skip
    options = np.unique(np.clip(fills, 1, cutting.block))[::-1]
    options = options[:: -(-len(options) // _MAX_CANDIDATES)]
    n_a, n_b = (
        ((side.lengths[:, None] + skip) // (options + skip)).sum(0) for side in sides
    )
    # The first observation of a piece is worth more than those that overlap it.
    worth = options + skip / 3 * cutting.is_pooled
    merit = n_a * n_b / np.maximum(n_a + n_b, 1) * worth * (np.minimum(n_a, n_b) > 1)
    return int(options[merit.argmax()])


def _cut(
    runs: Runs, counts: Array, length: int, per_unit: int, cutting: Cutting
) -> Pieces:
    run = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(run)) - np.repeat(counts.cumsum() - counts, counts)
    kept = slice(len(run) - len(run) % per_unit)
    run, place, apart = run[kept], place[kept], length + cutting.skip
    trials, units = runs.trials[run], np.arange(len(run)) // per_unit
    if cutting.block is None and per_unit == 1 and len(set(trials)) == len(trials):
        units = trials  # so that channels with other gaps are permuted together
    share = len(run) * apart / (runs.lengths + cutting.skip).sum()
    return Pieces(trials, runs.starts[run] + place * apart, units, length, float(share))
