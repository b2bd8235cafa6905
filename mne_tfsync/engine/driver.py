"""The one driver: a measure on a plan, with a test if one is asked for."""

from functools import partial
from typing import Any

import numpy as np

from ..inference.reducers import MaxStatTest
from ..inference.surrogates import NULLS, CircularShift, Surrogates
from ..inference.test import Test
from ..measures.measure import Measure, Sums
from ..measures.running_sums import WORTH
from ..recording.overlap import tell_left_out
from ..recording.reader import Recording
from ..transforms.base import Transform
from ..utils import Workers, check_fits
from ..utils.arrays import complex_type
from ..utils.compiled import compiled
from ..utils.typing import Array
from .across_epochs import AcrossEpochsPlan
from .averages import AcrossEpochs, Average, Frames, MovingWindow, WholeSpan
from .moving_window import MovingWindowPlan
from .plan import Cells, Job, PairGroup, Plan, join_rows
from .segment_plan import SegmentPlan
from .spans import SpansPlan
from .surrogate_test import run_block

#: The plan for each way that a transform samples, and each average that suits it.
_PLANS: dict[tuple[str, type[Average]], Any] = {
    ("samples", AcrossEpochs): AcrossEpochsPlan,
    ("samples", WholeSpan): SpansPlan,
    ("samples", Frames): SpansPlan,
    ("samples", MovingWindow): MovingWindowPlan,
    ("segments", AcrossEpochs): SegmentPlan,
    ("segments", WholeSpan): SegmentPlan,
    ("segments", Frames): SegmentPlan,
}
_DIMS = ("epoch", "pair", "freq", "time")


class Driver:
    """Runs a measure of some pairs, with one transform and one average.

    ``index`` has the pairs as two rows of indices into the recording's channels. Call
    :meth:`start` first. Each later step advances the progress bar by the number of
    pairs.

    Attributes
    ----------
    shape : tuple of int
        That of the values: epoch × pair × frequency × time.
    counts : dict of array
        The valid cells, chance levels and counts, which broadcast to that shape.
    """

    def __init__(
        self,
        recording: Recording,
        index: Array,
        transform: Transform,
        measure: Measure,
        average: Average,
        dtype: Any = "float64",
    ) -> None:
        if (key := (transform.sampling, type(average))) not in _PLANS:
            others = [each.name for sampling, each in _PLANS if sampling == key[0]]
            raise ValueError(
                f"{transform.name} cannot be averaged by {average.name}. Use "
                f"{', or '.join(others)}."
            )
        self.plan: Plan = _PLANS[key](recording, transform, average, dtype)
        self.index, self.measure, self._average = index, measure, average
        n_epochs = recording.n_trials if self.plan.per_epoch else 1
        self.shape = (
            n_epochs,
            index.shape[1],
            len(transform.freqs),
            len(self.plan.times),
        )
        self.dtype = complex_type(dtype) if measure.is_complex else self.plan.dtype

    def check_fits(self, tested: bool) -> None:
        """Refuse a result that cannot fit, with its p-values if it is ``tested``."""
        shape = [
            n for n, dim in zip(self.shape, _DIMS, strict=True) if dim in self.plan.dims
        ]
        check_fits(shape, self.dtype.itemsize + 16 * tested, self.plan.remedies)

    def start(self, workers: Workers) -> None:
        """Find the gaps, group the pairs by them and count the observations."""
        self.workers, self.gaps = workers, self.plan.find_gaps(workers)
        self.groups = [PairGroup(*each) for each in self.gaps.pair_groups(self.index)]
        counts = self.plan.count(self.measure, self.gaps, self.groups)
        rows = [group.rows for group in self.groups]
        self.counts = {
            name: join_rows(
                self.shape[1], [(r, x[name]) for r, x in zip(rows, counts, strict=True)]
            ).swapaxes(0, 1)
            for name in counts[0]
        }
        # What follows from the count alone has a row for each pair if that does.
        by_segments = self.plan.transform.sampling == "segments"
        for name in ("chance", "valid") if by_segments else ("chance",):
            both = self.counts[name], self.counts["n_observations"]
            self.counts[name] = np.broadcast_arrays(*both)[0].copy()

    def values(self) -> Array:
        """Return the measure, with NaN where it cannot be computed."""
        out = np.empty(self.shape, self.dtype)
        # A frame can lie wholly within an edge, and is then never written.
        if self.gaps.leaves_holes or not self.counts["n_observations"].all():
            out.fill(np.nan)
        if (
            self.plan.per_epoch
            and self.measure.unit_phasors
            and "n_effective" in self.counts
        ):
            self.counts["n_effective"] = np.full(self.shape, self.counts["n_effective"])
        job = Job(self.measure, self.gaps, self.workers, partial(self._write, out))
        for group in self.groups:
            self.plan.sum(job, group)
        return out

    def _write(
        self, out: Array, group: PairGroup, cells: Cells, sums: Sums, n: Any
    ) -> None:
        if WORTH in sums:
            self._correct_effective_count(group, cells, sums[WORTH])
        values = self.measure.value(group.pairs.finish(sums), n)
        n_freqs = cells.freqs.stop - cells.freqs.start
        values = values.reshape(len(cells.epochs), n_freqs, -1, len(group.rows))
        first = cells.freqs.start, cells.times.start
        _store(np.ascontiguousarray(values), cells.epochs, group.rows, *first, out)

    def _correct_effective_count(
        self, group: PairGroup, cells: Cells, worth: Array
    ) -> None:
        """Replace the formula's count by what the samples proved to be worth."""
        effective, where = self.counts["n_effective"], cells.of_rows(group.rows)
        # The estimate is noisy, and nothing is worth much more than white noise.
        effective[where] = np.fmin(worth[:, :, None, None], 2 * effective[where])

    def make_test(
        self, n_draws: int, seed: int, null: type[Surrogates] | None = None
    ) -> Test[Surrogates]:
        """Return a test by ``null``, or else by the surrogates that suit the plan."""
        plan, null = self.plan, null or self.plan.nulls[0]
        if null not in plan.nulls:
            names = [name for name, each in NULLS.items() if each in plan.nulls]
            raise ValueError(
                f"{self._average.name.capitalize()} of {plan.transform.name} of "
                f"{plan.recording.kind} cannot be tested by {null.name}. Use "
                f"{plan.nulls[0].name}, with surrogate={' or '.join(map(repr, names))}."
            )
        if null is CircularShift:
            n_draws = int(min(n_draws, plan.max_draws(self.gaps, self.groups)))
        counts = [plan.tested_trials(self.gaps, group) for group in self.groups]
        tested, total = max(counts, key=lambda count: count[1])
        if tested < min(2, total):
            raise ValueError(
                f"The {total} epochs all overlap each other, so there are none to "
                "rearrange. Use shorter epochs, or more data."
            )
        tell_left_out(
            tested / max(total, 1),
            f"The epochs overlap, so the test uses {tested} of {total}, which lie "
            "apart. The values and the chance level are of all.",
        )
        return Test(null(n_draws, seed), MaxStatTest(self.shape, n_draws))

    def run_test(self, test: Test[Surrogates]) -> None:
        """Add all valid cells to a test."""
        job = Job(self.measure, self.gaps, self.workers, _write_nothing)
        for group in self.groups:
            for layout, blocks, work in self.plan.rounds(job, group, test):
                task = partial(
                    run_block, self.measure, test, test.null.partners(layout)
                )
                self.workers.map(task, blocks, work)
                blocks.clear()  # so that two rounds are never held at once

    def in_result(self, array: Array) -> Array:
        """Drop the axes that the result does not have."""
        return array.squeeze(
            tuple(k for k, dim in enumerate(_DIMS) if dim not in self.plan.dims)
        )


@compiled
def _store(
    values: Array, epochs: Array, rows: Array, freq: int, time: int, out: Array
) -> None:
    """Copy epoch × frequency × time × pair to the result, at ``freq`` and ``time``."""
    for e in range(len(epochs)):
        for pair in range(len(rows)):
            for f in range(values.shape[1]):
                target = out[epochs[e], rows[pair], freq + f, time:]
                for t in range(values.shape[2]):
                    target[t] = values[e, f, t, pair]


def _write_nothing(*ignored: Any) -> None:
    pass
