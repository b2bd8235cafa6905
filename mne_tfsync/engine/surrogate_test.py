"""The surrogate test of a block: its sums again, with the observations rearranged."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..inference.surrogates import Partners, Reversals, Shifts
from ..inference.test import Statistic, Test
from ..measures.measure import Measure, Sums
from ..measures.shifted_sums import CircularSums
from ..measures.shifted_windows import ShiftedWindows
from ..measures.sums import NORM
from ..utils import as_slice, chunks, sizes
from ..utils.arrays import as_real
from ..utils.threads import task_property
from ..utils.typing import Array
from .plan import Block, PairGroup
from .readout import Readout

#: An FFT round the circle costs about as much as so many shifts do one by one.
_FFT_COST = 16


def run_block(
    measure: Measure,
    test: Test[Any],
    partners: Partners | Reversals,
    run: Any,
    block: Block,
) -> None:
    """Add a block's cells to a test. ``run`` maps a task over items."""
    task = partial(_distances, measure, _draws_of(measure, partners, block, run))
    test.add(block.cells.of_rows(block.group.rows), task)


def _distances(measure: Measure, values: Statistic, draws: slice) -> Array:
    return measure.distance(values(draws))


class ReadoutDraws:
    """The draws of a group's cells, which add up as its frequencies come in.

    ``shape`` is that of the result: epoch × pair × cell × time.
    """

    def __init__(
        self,
        measure: Measure,
        readout: Readout,
        group: PairGroup,
        shape: tuple[int, ...],
        n_draws: int,
    ) -> None:
        self._measure, self._readout, self._rows = measure, readout, group.rows
        cells = (shape[0], len(group.rows), *shape[2:])
        self._values = np.zeros(
            (1 + n_draws, *cells), complex if measure.is_complex else float
        )
        self._shares = np.zeros(cells)

    def share_of(
        self, partners: Partners | Reversals, block: Block
    ) -> tuple[Any, Array, Array]:
        """Return a block's cells, what it adds to their draws, and its shares."""
        values, (_, freqs, times) = (
            _draws_of(self._measure, partners, block),
            block.cells,
        )
        shares = self._readout.shares(freqs)
        touched = slice(shares.astype(bool).argmax(), len(np.trim_zeros(shares, "b")))
        draws = chunks(len(self._values), sizes.DRAWS)
        readout = replace(self._readout, spans=self._readout.spans[touched])
        parts = [readout.apply(values(own), 3, freqs.start) for own in draws]
        rows = as_slice(np.searchsorted(self._rows, block.group.rows))
        return (
            (slice(None), rows, touched, times),
            np.concatenate(parts),
            shares[touched, None],
        )

    def add(self, cells: Any, values: Array, shares: Array) -> None:
        """Take in what :meth:`share_of` returned."""
        self._values[:, *cells] += values
        self._shares[cells] += shares

    def test(self, test: Test[Any]) -> None:
        """Add the cells that have all their frequencies to a test."""
        task = partial(
            _distances, self._measure, lambda draws: self._values[draws].copy()
        )
        test.add((slice(None), self._rows), task, self._shares > 1 - 1e-9)


def _draws_of(
    measure: Measure, partners: Partners | Reversals, block: Block, run: Any = map
) -> Statistic:
    """Return what maps some draws to the measure in a block's cells."""
    planes = block.load()
    if isinstance(partners, Reversals):
        units = [
            unit_sums(measure, block.group, planes, own[own >= 0], partners.units)
            for own in block.slots
        ]
        return partial(_reversed, measure, block, units, partners.signs)
    if block.boxcar is not None:
        assert isinstance(partners, Shifts)
        index = block.group.pairs.index
        windows = ShiftedWindows(planes, block.slots[0], index, block.boxcar)
        return partial(_in_boxcar, measure, windows, partners)
    is_plain = measure.is_linear and len(block.slots) == 1 and planes.shape[1] == 2
    if isinstance(partners, Shifts) and is_plain:
        return _ByOrder(measure, block, planes, partners, run)
    return partial(_in_slots, measure, block, planes, partners)


@dataclass
class _ByOrder:
    """A linear measure under shifts, by one FFT for each order that has many."""

    measure: Measure
    block: Block
    planes: Array
    partners: Shifts
    run: Any
    _last: tuple[int, Array] | None = None

    @cached_property
    def _slots(self) -> Array:
        return self.block.slots[self.block.slots >= 0]

    @task_property
    def _sums(self) -> CircularSums:
        index, order = self.block.group.pairs.index, self.partners.order(0)
        has_norm = NORM in self.measure.sums
        return CircularSums(self.planes, self._slots, index, order, has_norm, self.run)

    def _values(self, order: int, draws: slice) -> Array:
        """Return all of an order's draws, which are kept for the next call."""
        if self._last is None or self._last[0] != order:
            sums = self._sums(self.partners.order(order), self.partners.shifts[draws])
            values = self.measure.value(sums, len(self._slots)).transpose(2, 0, 1)
            self._last = order, _arranged(self.block, values)
        return self._last[1]

    def __call__(self, draws: slice) -> Array:
        which, parts = self.partners.which, []
        for order in range(which[draws.start], which[draws.stop - 1] + 1):
            low, high = np.searchsorted(which, [order, order + 1]).tolist()
            start, stop = max(low, draws.start), min(high, draws.stop)
            if (high - low) * len(self._slots) < _FFT_COST * self.partners.n:
                own = self.measure, self.block, self.planes, self.partners
                parts.append(_in_slots(*own, slice(start, stop)))
            else:
                values = self._values(order, slice(low, high))
                parts.append(values[start - low : stop - low])
        # The draws stay next to each other in memory, as the FFT gives them.
        out = np.empty_like(
            max(parts, key=len), shape=(sum(map(len, parts)), *parts[0].shape[1:])
        )
        return np.concatenate(parts, out=out)


def _arranged(block: Block, values: Array) -> Array:
    """Lay draw × batch × window × pair out as draws of the block's cells."""
    epochs, freqs, _ = block.cells
    shape = (len(values), len(epochs), freqs.stop - freqs.start, -1, values.shape[-1])
    return np.moveaxis(values.reshape(shape), -1, 2)


def _in_slots(
    measure: Measure, block: Block, planes: Array, partners: Partners, draws: slice
) -> Array:
    """Return the measure in each window of slots, in some draws."""
    slots, pairs, values = block.slots, block.group.pairs, []
    n, per_draw = (
        (slots >= 0).sum(1)[:, None, None],
        len(planes) * len(slots) * pairs.width,
    )
    for own in sizes.split(
        draws, min(sizes.READ / slots.nbytes, sizes.NULL_VALUES / per_draw)
    ):
        moved = partners(slots, own)
        moved[:, slots < 0] = -1
        sums = pairs.sums_between(measure, planes, slots, moved)
        values.append(np.moveaxis(pairs.values(measure, sums, n), 2, 0))
    return _arranged(block, np.concatenate(values))


def _in_boxcar(
    measure: Measure, windows: ShiftedWindows, partners: Shifts, draws: slice
) -> Array:
    """Return the measure in each window of a boxcar, in some draws."""
    values = windows.values(measure, partners.shifts[draws])
    return values.transpose(3, 0, 2, 1)[:, :, :, None]


def unit_sums(
    measure: Measure, group: PairGroup, planes: Array, slots: Array, units: Array
) -> tuple[Array, Sums]:
    """Return the units that some observations are in, and their sums.

    The sums are batch × unit × column. Of very many units, neighbours are joined.
    """
    known, first = np.unique(units[slots], return_index=True)
    step = -(-len(known) // sizes.UNITS) or 1
    bounds = np.r_[first[::step], len(slots)]
    places = bounds[:-1, None] + np.arange(np.diff(bounds).max(initial=1))
    grid = np.where(places < bounds[1:, None], slots.take(places, mode="clip"), -1)
    sums = group.pairs.sums_between(measure, planes, grid, grid[None])
    return known[::step], {each: x[:, :, 0] for each, x in sums.items()}


def _reversed(
    measure: Measure,
    block: Block,
    windows: list[tuple[Array, Sums]],
    signs: Array,
    draws: slice,
) -> Array:
    """Return the measure with time reversed in some units, which conjugates S."""
    pairs, counts, values = block.group.pairs, (block.slots >= 0).sum(1), []
    per_draw = len(next(iter(windows[0][1].values()))) * pairs.width
    for own in sizes.split(draws, sizes.NULL_VALUES / per_draw):
        each = [
            pairs.values(measure, _signed_sums(sums, signs[own][:, units]), n)
            for (units, sums), n in zip(windows, counts, strict=True)
        ]
        values.append(np.transpose(each, (2, 1, 0, 3)))
    return _arranged(block, np.concatenate(values))


def _signed_sums(sums: Sums, signs: Array) -> Sums:
    """Sum batch × unit × column into batch × draw × column."""
    totals = {}
    for each, values in sums.items():
        totals[each] = total = values.sum(1, keepdims=True)
        if each.is_complex:
            flipped = signs.astype(total.real.dtype) @ as_real(values)
            totals[each] = flipped.view(values.dtype)
            totals[each].real = total.real
        elif each.is_odd:
            totals[each] = signs.astype(values.dtype) @ values
    return totals
