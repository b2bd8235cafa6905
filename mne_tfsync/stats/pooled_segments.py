"""The segments of two conditions, and the trial or block that each belongs to."""

from typing import Any

import numpy as np

from ..engine.segments import SegmentGrid
from ..recording.gaps import GapIndex
from ..utils import Workers
from ..utils.typing import Array
from .blocks import block_of_segments, segment_block
from .pooled import UNTESTED, Entries, joint_groups, number_units


class PooledSegments:
    """The clean segments of both conditions, for groups of pairs with the same gaps.

    Attributes
    ----------
    n_units : tuple of int
        The trials, or the blocks of a Raw, that each condition has.
    block : float | None
        The seconds in a block.
    """

    def __init__(
        self, grids: list[Any], gaps: list[GapIndex], index: Array, block: float | None
    ) -> None:
        self._grids: list[SegmentGrid] = grids
        self._gaps, self.groups = gaps, joint_groups(gaps, index)
        is_raw = grids[0].recording.kind == "Raw"
        self.block = segment_block(block, grids) if is_raw else None
        self._used = [
            [
                grid.used(each, group.channels)
                for grid, each in zip(grids, gaps, strict=True)
            ]
            for group in self.groups
        ]
        units = [_units(grid, self.block) for grid in grids]
        self.n_units, self._units = number_units(
            self.groups,
            gaps,
            [
                [
                    np.where(used, own, UNTESTED)
                    for used, own in zip(sides, units, strict=True)
                ]
                for sides in self._used
            ],
        )

    def entries(self, group_idx: int, frame: int) -> Entries:
        """Return a group's segments in one frame."""
        sides = zip(self._units[group_idx], self._used[group_idx], strict=True)
        return Entries.single([own[:, frame][used[:, frame]] for own, used in sides])

    def planes(
        self,
        group_idx: int,
        frame: int,
        channels: Array,
        freqs: slice,
        workers: Workers,
    ) -> Array:
        """Return the frequency × 2 × segment × channel of those entries."""
        sides = []
        for grid, gaps, used in zip(
            self._grids, self._gaps, self._used[group_idx], strict=True
        ):
            segments, _ = grid.listed(used, slice(frame, frame + 1))
            sides.append(grid.planes(gaps, segments, channels, workers, freqs))
        return np.concatenate(sides, 2)


def _units(grid: SegmentGrid, block: float | None) -> Array:
    """Return the unit of each segment, which broadcasts to trial × frame × segment."""
    if block is None:
        return np.arange(grid.recording.n_trials)[:, None, None]
    return block_of_segments(grid, block)[None]
