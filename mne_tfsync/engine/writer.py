"""From a plan's sums to the values of a result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..measures.measure import Measure, Sums
from ..measures.pairs import POWER
from ..measures.running_sums import WORTH
from ..utils import Workers, chunks, sizes
from ..utils.compiled import compiled
from ..utils.typing import Array
from ..utils.vectors import prefetch
from .plan import Cells, PairGroup
from .readout import Readout

_AHEAD = 8  # the rows of the result that are being fetched while one is written


@dataclass
class Writer:
    """Applies a measure's formula to sums, and stores the values in ``out``.

    A readout needs all frequencies, so their parts wait for :meth:`flush`, which takes
    them in order whichever thread came first. ``effective`` has the effective counts,
    if they are measured on the way.
    """

    measure: Measure
    readout: Readout | None
    out: Array
    effective: Array | None
    workers: Workers
    watch: Callable[[PairGroup, Cells, Sums, Any], None]
    _waiting: list[tuple[PairGroup, Cells, Any, Any]] = field(default_factory=list)

    def write(self, group: PairGroup, cells: Cells, sums: Sums, n: Any) -> None:
        """Take the complete sums of some cells."""
        self.watch(group, cells, sums, n)
        if WORTH in sums and self.effective is not None:
            # The estimate is noisy, and nothing is worth much more than white noise.
            where, worth = cells.of_rows(group.rows), sums[WORTH][:, :, None, None]
            self.effective[where] = np.fmin(worth, 2 * self.effective[where])
        if self.measure.needs == "spectrum":
            self._waiting.append((group, cells, sums, n))
            return
        values = group.pairs.values(self.measure, sums, n)
        n_freqs = cells.freqs.stop - cells.freqs.start
        values = values.reshape(len(cells.epochs), n_freqs, -1, len(group.rows))
        if self.readout:
            self._waiting.append((group, cells, values, n))
        else:
            self._put(values, cells, group.rows, cells.freqs.start)

    def _put(self, values: Array, cells: Cells, rows: Array, freq: int) -> None:
        values = np.ascontiguousarray(values)
        store(values, cells.epochs, rows, freq, cells.times.start, self.out)

    def flush(self) -> None:
        """Read out what is waiting."""
        waiting = sorted(self._waiting, key=lambda each: each[1].freqs.start)
        self._waiting.clear()
        if not waiting or not self.readout:
            return
        group, cells, first, n = waiting[0]
        if self.measure.needs == "spectrum":
            sums = {k: np.concatenate([each[2][k] for each in waiting]) for k in first}
            size = sums[POWER][..., 0].size
            task = partial(self._of_spectra, self.readout, group, cells, sums, n)
            self.workers.map(task, chunks(len(group.rows), sizes.READ / 128 / size))
        else:
            self._of_parts(self.readout, waiting)

    def _of_spectra(
        self,
        readout: Readout,
        group: PairGroup,
        cells: Cells,
        sums: Sums,
        n: Any,
        rows: slice,
    ) -> None:
        own = PairGroup(group.rows[rows], group.channels, group.index[:, rows])
        sums = {k: x if k is POWER else x[..., rows] for k, x in sums.items()}
        values = readout.apply(own.pairs.values(self.measure, sums, n), 0)
        self._put(values[None], cells, own.rows, 0)

    def _of_parts(self, readout: Readout, waiting: list[Any]) -> None:
        """Add up the parts. A cell that lacks one of its frequencies is NaN."""
        rows = np.unique(np.concatenate([each[0].rows for each in waiting]))
        low = min(each[1].times.start for each in waiting)
        high = max(each[1].times.stop for each in waiting)
        total = np.zeros((1, len(readout), high - low, len(rows)), self.out.dtype)
        shares = np.zeros(total.shape, np.float32)
        for group, (_, freqs, times), values, _ in waiting:
            where = (
                ...,
                slice(times.start - low, times.stop - low),
                np.searchsorted(rows, group.rows),
            )
            total[where] += readout.apply(values, 1, freqs.start)
            shares[where] += readout.shares(freqs)[:, None, None]
        total[shares < 0.9999] = np.nan
        self._put(total, waiting[0][1]._replace(times=slice(low, high)), rows, 0)


@compiled
def store(
    values: Array, epochs: Array, rows: Array, freq: int, time: int, out: Array
) -> None:
    """Copy epoch × frequency × time × pair to the result, at ``freq`` and ``time``."""
    n_freqs, n_times, n_pairs = values.shape[1:]
    for e, f in np.ndindex(len(epochs), n_freqs):
        for pair in range(n_pairs):
            # The rows lie too far apart for the processor to foresee the next.
            ahead = out[
                epochs[e], rows[min(pair + _AHEAD, n_pairs - 1)], freq + f, time:
            ]
            for t in range(0, min(n_times, 64) + 7, 8):
                prefetch(ahead, min(t, n_times - 1))
            target = out[epochs[e], rows[pair], freq + f, time:]
            for t in range(n_times):
                target[t] = values[e, f, t, pair]
