"""The blocks in which a Raw is permuted."""

from typing import Any

import numpy as np

from ..engine.segments import SegmentGrid
from ..engine.tiles import Tiling
from ..utils.typing import Array
from .pooled import UNTESTED

_MAX_DEFAULT = 10.0  # seconds


def _check_block(block: float, needed: float) -> float:
    if block < needed:
        raise ValueError(
            f"block must be at least {needed:.3g} s for these settings, not {block:g}."
        )
    return block


def _tenth(plans: list[Any]) -> float:
    """Return a tenth of the shorter condition in seconds, up to the longest default."""
    spans = [(p.recording.stop - p.recording.start) / p.recording.sfreq for p in plans]
    return min(_MAX_DEFAULT, min(spans) / 10)


def segment_block(block: float | None, grids: list[SegmentGrid]) -> float:
    """Return the seconds in a block, which must hold a segment."""
    needed = grids[0].params["segment"]
    if block is None:
        return needed * max(1, int(_tenth(grids) / needed))
    return _check_block(block, needed)


def sample_block(block: float | None, tilings: list[Any]) -> float:
    """Return the seconds in a block, which must hold a valid cell."""
    tiling: Tiling = tilings[0]
    seconds = (tiling.transform.least_cycles + tiling.smoothing) / tiling.freqs
    needed = float(seconds.max()) + (4 + tiling.decim) / tiling.recording.sfreq
    if block is None:
        return max(_tenth(tilings), 1.5 * needed)
    return _check_block(block, needed)


def block_of_segments(grid: SegmentGrid, block: float) -> Array:
    """Return the block of each of frame × segment."""
    offsets = grid.starts - grid.recording.start
    size = round(block * grid.recording.sfreq)
    # A segment that lies in two blocks would tie them together.
    within = offsets // size == (offsets + grid.transform.length - 1) // size
    return np.where(within, offsets // size, UNTESTED)


def block_windows(tiling: Tiling, block: float) -> Array:
    """Return the samples that rest on one block alone, as frequency × block × 2."""
    recording, size = tiling.recording, round(block * tiling.recording.sfreq)
    starts = np.arange(recording.start, recording.stop - size + 1, size)
    margin = (tiling.transform.edge + tiling.half)[:, None]
    return np.stack([starts + margin, starts + size - margin], -1)
