"""A filter bank's sums in a boxcar that moves along each epoch."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..measures.boxcar import Boxcar
from ..measures.measure import Measure
from ..measures.pairs import POWER, ROOT_POWER
from ..recording.gaps import CleanGroup, Stretches
from ..recording.reader import Recording
from ..transforms.convolution import Spectra
from ..transforms.filter_bank import FilterBank
from ..utils import chunks, sizes, warn
from ..utils.typing import Array
from .averages import MovingWindow
from .circle import CircleCoefficients
from .over_time import STEPS, OverTimePlan
from .plan import Block, Cells, Job, PairGroup, one
from .tiles import Tile

# The power at the far end of what a window interpolates from, over its sum. Up to
# this, values keep within 0.005 of those from every sample.
_STEEPEST = 30
_ROUNDING = 1e-16  # of power, in a channel that is scaled to a range of about 1


class MovingWindowPlan(OverTimePlan):
    """The :class:`Plan` of a filter bank, averaged in a centred boxcar."""

    def __init__(
        self,
        recording: Recording,
        transform: FilterBank,
        average: MovingWindow,
        dtype: Any,
    ) -> None:
        super().__init__(recording, transform, average.decim, dtype, average.cycles)
        self.dims = self._dims("freq", "time")
        if (narrow := self.half == 0).any():
            least = self.freqs.max() / recording.sfreq
            warn(
                f"With smoothing_cycles={average.cycles:g} the window is one sample "
                f"from {self.freqs[narrow].min():g} Hz up, where the values are NaN. "
                f"It must be over {least:.2g}, and is usually 10 or more."
            )

    @property
    def _tile_factor(self) -> int:
        return max(1, self.decim // 5)  # so that a strip's sums stay in the cache

    def _count(self, measure: Measure, stretches: Stretches) -> dict[str, Array]:
        widths = 2 * self.half + 1
        chance = [
            self._chance(measure, k, [width])[0] for k, width in enumerate(widths)
        ]
        return {
            "valid": self.valid(stretches) & (widths > 1)[:, None],
            "chance": np.array(chance)[:, None],
            "n_observations": widths[:, None],
        }

    def _sum(self, job: Job, group: PairGroup, clean: CleanGroup) -> None:
        tasks = [
            [strip for _, strip in own.strips(sizes.WINDOW_PAIRS)]
            for _, own in group.strips(sizes.TASK_PAIRS)
        ]
        items = list(itertools.product(range(len(self.freqs)), tasks))
        task = partial(self._sum_tile, job, clean.trials)
        self._each_tile(job, group, clean, task, items)

    def _sum_tile(
        self,
        job: Job,
        trials: Array,
        tile: Tile,
        spectra: Spectra,
        item: tuple[int, list[PairGroup]],
    ) -> None:
        """Write the sums of some strips of pairs at one frequency."""
        (freq_idx, strips), measure = item, job.measure
        centres = np.arange(tile.samples.start, tile.samples.stop, self.decim)
        low = np.maximum(centres - self.half[freq_idx], tile.stretch[0])
        high = np.minimum(centres + self.half[freq_idx] + 1, tile.stretch[1])
        cells, n = Cells(trials, one(freq_idx), tile.columns), (high - low)[:, None]
        for step in self._steps(measure, freq_idx):
            boxcar = Boxcar(low, high, step)
            first = boxcar.first - tile.read[0]
            series = spectra.series(freq_idx, first, step, boxcar.count)
            planes = measure.prepare(series[:].swapaxes(0, 2))
            # A channel's power is the same in all its pairs, so it is summed only once.
            terms = strips[0].pairs.power_terms(measure, planes)
            power = {each: boxcar(values) for each, values in terms.items()}
            if step == 1 or not boxcar.is_steep(terms[POWER], power[POWER], _STEEPEST):
                break
        if power:
            power[POWER][power[POWER] < _ROUNDING * n] = np.nan  # as in a flat span
            power[ROOT_POWER] = np.sqrt(power[POWER])
        for strip in strips:
            own = strip.pairs.moving_sums(measure, planes, boxcar)
            job.write(strip, cells, own | power, n)

    def _steps(self, measure: Measure, freq_idx: int) -> Iterator[int]:
        """Yield the samples from one term to the next, from the most that may do."""
        most = min(self.transform.time_scale[freq_idx] / 3, self.half[freq_idx])
        while most >= 2 and measure.is_smooth and self.decim > 1:
            yield (step := max(k for k in range(1, int(most) + 1) if STEPS % k == 0))
            most = step / 2
        yield 1

    def _blocks(
        self, circle: CircleCoefficients, layout: Any, max_cells: int
    ) -> Iterator[Block]:
        half, step = self.half[circle.freq_idx], circle.layout.step
        width = round((2 * half + 1) / step)
        group, n = circle.group, circle.planes.shape[2]
        planes = np.ascontiguousarray(circle.planes.swapaxes(2, 3)).swapaxes(2, 3)
        # Pairs with one second channel share its shifted copies.
        subgroups = [
            replace(group, rows=group.rows[rows[own]], index=group.index[:, rows[own]])
            for second in np.unique(group.index[1])
            for rows in [np.flatnonzero(group.index[1] == second)]
            for own in chunks(len(rows), sizes.TESTED_PAIRS)
        ]
        for (stretch, offset), subgroup in itertools.product(
            circle.offsets.items(), subgroups
        ):
            valid = self.valid_columns(circle.freq_idx, stretch)
            max_times = max_cells / len(subgroup.rows)
            for columns in sizes.split(valid, min(max_times, sizes.TESTED_TIMES)):
                centres = self.grid[columns]
                low = np.arange(centres.start, centres.stop, centres.step)
                low = (low - half + offset) // step
                slots = np.arange(low[0], low[-1] + width)[None] % n
                boxcar = Boxcar(low - low[0], low - low[0] + width)
                for trials in chunks(len(circle.trials), max_times / len(low)):
                    cells = Cells(circle.trials[trials], one(circle.freq_idx), columns)
                    load = partial(planes.__getitem__, trials)
                    yield Block(subgroup, cells, load, slots, boxcar)
