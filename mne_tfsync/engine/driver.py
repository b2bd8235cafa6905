"""The one driver: a measure on a plan, with a test if one is asked for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..inference.reducers import MaxStatTest
from ..inference.surrogates import NULLS, ChannelRotation, CircularShift, Surrogates
from ..inference.test import Test
from ..measures.measure import Measure
from ..recording.gaps import GapIndex
from ..recording.overlap import tell_left_out
from ..recording.reader import Recording
from ..transforms.base import Transform
from ..utils import Workers, check_fits, chunks, sizes
from ..utils.arrays import complex_type
from ..utils.typing import Array
from .across_epochs import AcrossEpochsPlan
from .averages import AcrossEpochs, Average, Frames, MovingWindow, WholeSpan
from .moving_window import MovingWindowPlan
from .plan import Job, PairGroup, Plan, join_rows
from .pooled_spans import spans_plan
from .readout import Readout
from .rows import PairsGiven, Rows, group_rows, index_of
from .segment_plan import SegmentPlan
from .surrogate_test import ReadoutDraws, run_block
from .writer import Writer

#: The plan for each way that a transform samples, and each average that suits it.
_PLANS: dict[tuple[str, type[Average]], Any] = {
    ("samples", AcrossEpochs): AcrossEpochsPlan,
    ("samples", WholeSpan): spans_plan,
    ("samples", Frames): spans_plan,
    ("samples", MovingWindow): MovingWindowPlan,
    ("segments", AcrossEpochs): SegmentPlan,
    ("segments", WholeSpan): SegmentPlan,
    ("segments", Frames): SegmentPlan,
}
_DIMS = ("epoch", "pair", "freq", "time")


class Driver:
    """Runs a measure of some pairs, with one transform and one average.

    Plain ``rows`` are two rows of indices into the recording's channels. Call
    :meth:`start` first. Each later step advances the progress bar by the number of
    pairs.

    Attributes
    ----------
    readout : Readout | None
        If it is set before the start, its cells stand in for the frequencies.
    counts : dict of array
        The valid cells, chance levels and counts, which broadcast to that shape.
    """

    def __init__(
        self,
        recording: Recording,
        rows: Rows,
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
        self.rows, self.index = rows, index_of(rows)
        self.readout: Readout | None = None
        self.measure, self._average = measure, average
        #: Is given the sums of all cells, as ``Job.write`` is.
        self.watch: Any = _write_nothing
        self.dtype = complex_type(dtype) if measure.is_complex else self.plan.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the values: epoch × pair × frequency × time."""
        plan = self.plan
        n_epochs = plan.recording.n_trials if plan.per_epoch else 1
        n_cells = len(self.readout or plan.transform.freqs)
        return n_epochs, self.index.shape[1], n_cells, len(plan.times)

    def check_fits(self, tested: bool) -> None:
        """Refuse a result that cannot fit, with its p-values if it is ``tested``."""
        shape = [
            n for n, dim in zip(self.shape, _DIMS, strict=True) if dim in self.plan.dims
        ]
        check_fits(shape, self.dtype.itemsize + 16 * tested, self.plan.remedies)

    def start(self, workers: Workers, gaps: GapIndex | None = None) -> None:
        """Find the gaps, group the pairs by them and count the observations."""
        self.workers, self.gaps = workers, gaps or self.plan.find_gaps(workers)
        self.groups = group_rows(self.rows, self.gaps.channel_labels(), self.gaps.scale)
        counts = self.plan.count(self.measure, self.gaps, self.groups)
        rows = [group.rows for group in self.groups]
        self.counts = {
            name: join_rows(
                self.shape[1], [(r, x[name]) for r, x in zip(rows, counts, strict=True)]
            ).swapaxes(0, 1)
            for name in counts[0]
        }
        if not isinstance(self.rows, np.ndarray):
            n = self.counts.get("n_effective", self.counts["n_observations"])
            self.counts["chance"] = self.rows.chance(self.measure, n)
        if self.readout:
            self.counts = self.readout.counts(self.counts)
        # What follows from the count alone has a row for each pair if that does.
        by_segments = self.plan.transform.sampling == "segments"
        for name in ("chance", "valid") if by_segments else ("chance",):
            both = self.counts[name], self.counts["n_observations"]
            self.counts[name] = np.broadcast_arrays(*both)[0].copy()

    def values(self) -> Array:
        """Return the measure, with NaN where it cannot be computed."""
        return self.values_with([])[0]

    def values_with(self, others: Sequence["Driver"]) -> list[Array]:
        """Return those of others too, which differ only in measure and readout."""
        writers = [each._writer() for each in (self, *others)]
        first, *rest = (
            Job(each.measure, self.gaps, self.workers, each.write, each.flush)
            for each in writers
        )
        for group in self.groups:
            self.plan.sum(replace(first, others=tuple(rest)), group)
            for writer in writers:
                writer.flush()
        return [writer.out for writer in writers]

    def _writer(self) -> Writer:
        out = self.workers.claim(np.empty(self.shape, self.dtype))
        # A frame can lie wholly within an edge, and is then never written.
        if self.gaps.leaves_holes or not self.counts["n_observations"].all():
            out.fill(np.nan)
        effective = None
        is_measured = self.plan.per_epoch and self.measure.unit_phasors
        if is_measured and "n_effective" in self.counts and not self.readout:
            effective = np.full(self.shape, self.counts["n_effective"])
            self.counts["n_effective"] = effective
        return Writer(
            self.measure, self.readout, out, effective, self.workers, self.watch
        )

    def null_for(self, name: str | None) -> type[Surrogates]:
        """Return the surrogates of that name, or with None those that suit best."""
        plan, measure = self.plan, self.measure
        null = NULLS.get(name or measure.surrogates[0] or "", plan.nulls[0])
        suit = [
            each
            for each in measure.surrogates
            if each is not None and issubclass(NULLS[each], plan.nulls)
        ]
        remedy = (
            f"Use {NULLS[suit[0]].name}, with surrogate={' or '.join(map(repr, suit))}."
        )
        if name not in (None, *measure.surrogates):
            raise ValueError(
                f"{measure.label} cannot be tested by {null.name}. {remedy}"
            )
        if not issubclass(null, plan.nulls):
            raise ValueError(
                f"{self._average.name.capitalize()} of {plan.transform.name} of "
                f"{plan.recording.kind} cannot be tested by {null.name}. {remedy}"
            )
        return null

    def make_test(
        self, n_draws: int, seed: int, null: type[Surrogates]
    ) -> Test[Surrogates]:
        """Return a test by some surrogates, and say what it leaves out."""
        plan = self.plan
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
        surrogates = null(n_draws, seed)
        if isinstance(self.rows, PairsGiven):
            surrogates = ChannelRotation(n_draws, seed, plan.recording.n_channels)
        return Test(surrogates, MaxStatTest(self.shape, n_draws))

    def run_test(self, test: Test[Surrogates]) -> None:
        """Add all valid cells to a test."""
        job = Job(self.measure, self.gaps, self.workers, _write_nothing)
        for group in self.groups:
            if self.readout:
                self._test_readout(job, group, test, self.readout)
                continue
            for layout, blocks, work in self.plan.rounds(job, group, test):
                partners, run = test.null.partners(layout), self.workers.map
                task = partial(run_block, self.measure, test, partners, run)
                self.workers.map(task, blocks, work)
                blocks.clear()  # so that two rounds are never held at once

    def _test_readout(
        self, job: Job, group: PairGroup, test: Test[Surrogates], readout: Readout
    ) -> None:
        """Test the cells of as many rows at a time as all their draws fit for."""
        n_draws = test.null.n_draws
        per_row = 8 * (1 + n_draws) * self.shape[2] * self.shape[3]
        for rows in chunks(len(group.rows), sizes.SHARED / 8 / per_row):
            subgroup = group.take(rows)
            draws = ReadoutDraws(self.measure, readout, subgroup, self.shape, n_draws)
            for layout, blocks, work in self.plan.rounds(job, subgroup, test):
                task = partial(draws.share_of, test.null.partners(layout))
                # The frequencies between two bands belong to neither.
                used = [x for x in blocks if readout.shares(x.cells.freqs).any()]
                for share in self.workers.imap(task, used, work):
                    draws.add(*share)
                blocks.clear()
                used.clear()
            draws.test(test)

    def in_result(self, array: Array) -> Array:
        """Drop the axes that the result does not have."""
        return array.squeeze(
            tuple(k for k, dim in enumerate(_DIMS) if dim not in self.plan.dims)
        )


def _write_nothing(*ignored: Any) -> None:
    pass
