"""A measure between bands over time: in a whole span or in frames, pooled over epochs.

A surrogate reaches across the whole span, so the work goes row by row, and holds one
row's slow phase and a bounded block of its fast bands.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..engine.averages import Frames, WholeSpan
from ..inference.surrogates import NULLS, CircularShift, Surrogates, TrialShuffle
from ..inference.test import Test
from ..recording.overlap import separation, spaced
from ..utils import Workers, check_fits, chunks, name_list, sizes, warn
from ..utils.typing import Array
from .band_analysis import BandAnalysis, Rows
from .band_grid import LEAST_CYCLES, BandGrid
from .band_signals import DROPOUT, BandSignals, read_stretches, unit_phasors
from .locking import Locking
from .modulation import Draws, Modulation, Sums
from .tape import Moves, Spans, Tape, distinct_samples

#: Fewer epochs than this have too few orders to shuffle.
_LEAST_SHUFFLED = 8
#: A valid frame has this share of the fullest one's samples.
_LEAST_SHARE = 0.5


class _Shared:
    """What the threads last made of the same fast bands, and for which samples."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.key: Any = None
        self.value: Any = None


@dataclass(frozen=True)
class Block:
    """One slow band of a row, and some of the fast bands that it meets.

    ``phasors`` and ``fast``, which is time × column, run along ``span``. ``valid`` has
    the samples that are clear of edges.
    """

    row: int
    slow_idx: int
    columns: Array
    span: Tape
    valid: Tape
    phasors: Array
    fast: Array
    shared: _Shared


class OverTime(BandAnalysis):
    """The :class:`BandAnalysis` that sums over valid samples.

    Attributes
    ----------
    spans : Spans
        The samples of each time of the result.
    """

    def __init__(
        self,
        rows: Rows,
        grid: BandGrid,
        measure: Modulation | Locking,
        average: WholeSpan | Frames,
        dtype: Any,
        params: dict[str, Any],
    ) -> None:
        super().__init__(rows, grid, dtype, params)
        self.measure, self.frames = measure, average.frames(self.recording)
        self.times = self.frames.times if isinstance(average, Frames) else None
        self.sfreq, self.cell_bytes = self.frames.sfreq, 8 * (4 + measure.n_terms)
        self.spans = self.frames_of(np.arange(self.recording.n_trials), pooled=True)
        self._dropouts: set[int] = set()

    def frames_of(self, trials: Array, pooled: bool) -> Spans:
        """Return the frames of some trials, with a sum for each unless ``pooled``."""
        starts = np.add.outer(trials * self.recording.n_times, self.frames.starts)
        n_sums = starts.shape[1] if pooled else starts.size
        stops, sums = (
            starts.ravel() + self.frames.width,
            np.arange(starts.size) % n_sums,
        )
        return Spans(starts.ravel(), stops, sums, n_sums)

    def null(self, surrogate: str | None) -> type[Surrogates]:
        """Return the surrogates of that name, or else a shuffle if there are epochs."""
        n_trials = self.recording.n_trials
        if surrogate == "shuffle":
            self.recording.check_trials(n_trials, 'Use surrogate="shift".')
        if surrogate is None:
            return TrialShuffle if n_trials >= _LEAST_SHUFFLED else CircularShift
        return NULLS[surrogate]

    def counted(self) -> tuple[float, str]:
        """Return the most seconds in a cell."""
        return float(self.arrays["n_observations"].max() / self.recording.sfreq), "s"

    def fill(self, workers: Workers, test: Test[Surrogates] | None = None) -> None:
        """Compute ``arrays``, and add all valid cells to the test if there is one."""
        n_rows, n_slow, _, n_times = shape = self.shape
        extras = self.measure.extras(self._no_sums())
        self.arrays = {k: np.full(shape, np.nan, x.dtype) for k, x in extras.items()}
        self.arrays |= {"data": np.full(shape, np.nan), "valid": np.zeros(shape, bool)}
        self.arrays["n_observations"] = np.zeros((n_rows, n_slow, 1, n_times), int)
        if test:
            self.arrays["chance"] = np.full(shape, np.nan)
        visit = partial(self.visit, task=partial(self._fill_block, test))
        # The first row works out the filters. Long rows are too large to hold several.
        n_samples = self.recording.n_trials * self.recording.n_times
        n_alone = n_rows if _is_long(n_samples) else 1
        for row in range(n_alone):
            visit(row, workers=workers)
        rest = range(n_alone, n_rows)
        workers.map(partial(visit, workers=workers.unseen()), rest, len(rest))
        self._tell_of_holes()

    def visit(self, row: int, task: Callable[[Block], None], workers: Workers) -> None:
        """Run a task on each block of a row, on threads."""
        channels = self.rows.channels(row)
        groups = [] if self.is_dead(row) else self.gaps.clean_groups(channels)
        stretches = read_stretches(self.recording, groups)
        if stretches.has_dropouts:
            self._dropouts.add(row)
        if not len(span := stretches.tape.inner(0)):
            return
        wanted = span.places_on(stretches.tape)
        slow, fast = (
            BandSignals(convolver, stretches, channel, wanted, workers.map)
            for convolver, channel in zip(self.convolvers, (0, -1), strict=True)
        )
        visitor = _Visitor(self, row, stretches.tape, slow, fast, task, workers)
        del stretches, wanted
        visitor.run()

    def sums(self, block: Block, spans: Spans) -> Sums:
        """Return a block's sums over spans that are cut to its valid samples."""
        placed = block.span.placed(spans)
        return self.measure.sums(block.phasors, block.fast, block.columns, placed)

    def sums_by_unit(
        self, row: int, spans: Callable[[int], Spans], n_units: int, workers: Workers
    ) -> Sums:
        """Return a row's sums as unit × cell × term, which are 0 where there is none.

        ``spans`` gives a slow frequency's spans, whose sums are unit × time.
        """
        shape, kinds = (n_units, *self.shape[1:]), self._no_sums()
        size = 8 * sum(x.shape[2] for x in kinds.values())
        check_fits(shape, size, "fewer frequencies, or a longer step or block")
        out = {name: np.zeros((*shape, x.shape[2])) for name, x in kinds.items()}
        self.visit(row, partial(self._sum_units, spans, out), workers)
        return {name: x.reshape(n_units, -1, x.shape[-1]) for name, x in out.items()}

    def _sum_units(
        self, spans: Callable[[int], Spans], out: Sums, block: Block
    ) -> None:
        sums = self.sums(block, block.valid.cut(spans(block.slow_idx)))
        for name, array in out.items():
            own = sums[name].reshape(len(array), -1, *sums[name].shape[1:])
            array[:, block.slow_idx, block.columns] = own.swapaxes(1, 2)

    def _no_sums(self) -> Sums:
        """Return the sums of no span, which show what sums there are."""
        nothing = np.empty(0, complex), np.empty((0, 1), self.measure.fast_type)
        none = np.empty(0, int)
        return self.measure.sums(*nothing, np.r_[0], Spans(none, none, none, 0))

    def _fill_block(self, test: Test[Surrogates] | None, block: Block) -> None:
        spans = block.valid.cut(self.spans)
        sums, n = self.sums(block, spans), distinct_samples(self.recording, spans)
        cycle = self.recording.sfreq / self.grid.slow.freqs[block.slow_idx]
        values = {"data": self.measure.value(sums)} | self.measure.extras(sums)
        enough = n >= max(LEAST_CYCLES * cycle, _LEAST_SHARE * n.max())
        values["valid"] = enough[:, None] & np.isfinite(values["data"])
        if test:
            values["chance"] = self._test_block(test, block, sums, values["valid"], n)
        self.arrays["n_observations"][block.row, block.slow_idx] = n.round()
        for name, array in values.items():
            self.arrays[name][block.row, block.slow_idx, block.columns] = array.T

    def _tested(self, block: Block, null: Surrogates) -> Tape:
        """Return the runs of a block that can be rearranged."""
        recording, tape = self.recording, block.valid
        if recording.onsets is not None:
            needed = recording.stop - recording.start + 2 * self.grid.slow.edge.max()
            apart = spaced(recording.onsets, separation(recording, needed))
            tape = tape.take(np.isin(tape.trials, apart))
        if isinstance(null, TrialShuffle):
            lone = [runs[0] for runs in tape.strata if len(runs) == 1]
            tape = tape.take(np.delete(np.arange(len(tape.starts)), lone))
        return tape

    def _test_block(
        self, test: Test[Surrogates], block: Block, sums: Sums, valid: Array, n: Array
    ) -> Array:
        """Test a block, and return the mean of its surrogates as time × column."""
        tape, chance = self._tested(block, test.null), np.full(valid.shape, np.nan)
        spans = tape.cut(self.spans)
        if (share := len(tape) / len(block.valid)) < 1:
            np.minimum.at(self.shares, block.row, share)
            sums = self.sums(block, spans)
        if not share:
            return chance
        moves = Moves(tape, test.null, int(self.grid.slow.edge[block.slow_idx]))
        places = tape.places_on(block.span)
        prepare = self.measure.surrogates(
            block.phasors[places], self._movable(block, places), block.columns, moves
        )
        placed, max_cells = tape.placed(spans), test.max_cells / self.measure.n_terms
        for times in chunks(len(n), max_cells / len(block.columns)):
            own = {name: x[times] for name, x in sums.items()}
            statistic = _Statistic(prepare(placed.of_sums(times), own))
            cells = block.row, block.slow_idx, block.columns, times
            test.add(cells, statistic, valid[times].T)
            chance[times] = statistic.total / test.null.n_draws
        return chance * (spans.counts() / n)[:, None] ** self.measure.bias_power

    def _movable(self, block: Block, places: Array) -> Any:
        """Return the fast bands as surrogates need them, reusing the last if alike."""
        key = self.grid.slow.edge[block.slow_idx], block.columns.tobytes()
        with block.shared.lock:
            if block.shared.key != key:
                block.shared.value = None  # so that two are not held at once
                block.shared.value = self.measure.movable(block.fast, places)
                block.shared.key = key
            return block.shared.value

    def _tell_of_holes(self) -> None:
        if names := dict.fromkeys(map(self.rows.name, sorted(self._dropouts))):
            warn(
                f"Spans that are constant for {DROPOUT:g} s or more have no phase, and "
                f"count as gaps, in {name_list(names)}."
            )
        n, has_band = self.arrays["n_observations"], self.grid.fast_at >= 0
        lost = (n.any(3) & has_band & ~self.arrays["valid"].any(3)).any((0, 2))
        if lost.any():
            freqs = name_list(f"{freq:g}" for freq in self.grid.slow.freqs[lost])
            warn(
                f"Some cells at {freqs} Hz are not valid: they have under "
                f"{LEAST_CYCLES} slow cycles clear of edges and gaps, or for Tort's "
                "index an empty phase bin. Use more data, longer frames or wider bands."
            )


def _is_long(n_samples: int) -> bool:
    return 256 * n_samples > sizes.SHARED


class _Statistic:
    """The statistic of some cells, which adds up the surrogates' values on the way."""

    def __init__(self, draws: Draws) -> None:
        self._draws, self.total = draws, 0.0

    def __call__(self, draws: slice) -> Array:
        statistic, values = self._draws(draws)
        if draws.start:
            self.total += values.sum(0)
        return statistic.swapaxes(1, 2)


@dataclass
class _Visitor:
    """Makes the blocks of one row, filtering each fast band once."""

    analysis: OverTime
    row: int
    stretches: Tape
    slow: BandSignals
    fast: BandSignals
    task: Callable[[Block], None]
    workers: Workers

    def run(self) -> None:
        self.span, groups = self.stretches.inner(0), self.analysis.grid.groups()
        # Threads share the groups, or else the bands of the only one. On a long
        # recording, each would hold too much.
        self._map = self._in_turn if _is_long(len(self.span)) else self.workers.map
        if len(groups) == 1:
            self._visit_group(groups[0], 1)
        else:
            self._map(self._visit_group, groups, 1)

    def _in_turn(self, task: Any, items: Any, work: float = 0) -> None:
        for item in items:
            task(item)
            self.workers.advance(work / len(items))

    def _visit_group(self, members: Array, work: float = 0) -> None:
        fast_at, kind = self.analysis.grid.fast_at, self.analysis.measure.fast_type
        bands = fast_at[members[0]]
        used = np.flatnonzero(bands >= 0)
        # Slow bands with the same edges share all that is held for the fast ones.
        edges = self.analysis.grid.slow.edge[members]
        budget = sizes.SHARED / (2 if work and not np.ptp(edges) else 8)
        max_columns = budget / np.dtype(kind).itemsize / len(self.span)
        for block in chunks(len(used), max_columns):
            columns = used[block]
            fast = np.empty((len(self.span), len(columns)), kind)
            filter_band = partial(self._filter, fast, bands[columns], columns)
            self._map(filter_band, range(len(columns)))
            task = partial(self._visit_block, columns, fast, _Shared())
            self._map(task, members.tolist(), work * len(columns) / len(used))

    def _filter(self, out: Array, bands: Array, columns: Array, k: int) -> None:
        out[:, k] = self.analysis.measure.fast(self.fast, bands[k], columns[k])

    def _visit_block(
        self, columns: Array, fast: Array, shared: _Shared, slow_idx: int
    ) -> None:
        grid = self.analysis.grid
        valid = self.stretches.inner(grid.slow.edge[slow_idx])
        own = grid.fast_at[slow_idx, columns] >= 0
        if len(valid) and own.any():
            phasors = unit_phasors(self.slow.analytic(slow_idx))
            fast = fast if own.all() else fast.compress(own, 1)
            where = self.row, slow_idx, columns[own], self.span, valid
            self.task(Block(*where, phasors, fast, shared))
