"""The surrogate test of a block: its sums again, with second channels rearranged."""

from functools import partial
from typing import Any

import numpy as np

from ..inference.surrogates import Partners
from ..inference.test import Test
from ..measures.measure import Measure, Sums
from ..measures.pairs import add_sums
from ..utils import chunks, sizes
from ..utils.arrays import aligned
from ..utils.compiled import compiled
from ..utils.typing import Array
from .plan import Block


@compiled
def _gather(planes: Array, slots: Array, partners: Array, out: Array) -> None:
    n = planes.shape[2]
    for batch in range(len(planes)):
        for window in range(len(slots)):
            for draw in range(len(partners)):
                for part in range(2):
                    source, target = planes[batch, part], out[batch, window, draw, part]
                    for slot in range(slots.shape[1]):
                        k = partners[draw, window, slot]
                        k = k - n if k >= n else k
                        if slots[window, slot] < 0:
                            target[slot] = 0
                        else:
                            for channel in range(source.shape[1]):
                                target[slot, channel] = source[k, channel]


def gather(planes: Array, slots: Array, partners: Array) -> Array:
    """Return (batch · window) × draw × 2 × slot × channel, with 0 in empty slots.

    ``partners`` is draw × window × slot, and may run once round the observations.
    """
    n_windows, n_slots = slots.shape
    shape = (len(planes), n_windows, len(partners), 2, n_slots, planes.shape[3])
    out = aligned(shape, planes.dtype)
    _gather(planes, *map(np.ascontiguousarray, (slots, partners)), out)
    return out.reshape(-1, *shape[2:])


def run_block(
    measure: Measure, test: Test[Any], partners: Partners, block: Block
) -> None:
    """Add a block's cells to a test."""
    statistic = _in_slots if block.boxcar is None else _in_boxcar
    task = partial(statistic, measure, block, block.load(), partners)
    test.add(block.cells.of_rows(block.group.rows), task)


def _arranged(block: Block, values: Array) -> Array:
    """Lay draw × batch × window × pair out as draws of the block's cells."""
    n_epochs, n_rows, n_freqs, n_times = block.cells.arrange(values[0]).shape
    return np.moveaxis(values.reshape(-1, n_epochs, n_freqs, n_times, n_rows), -1, 2)


def _in_slots(
    measure: Measure, block: Block, planes: Array, partners: Partners, draws: slice
) -> Array:
    """Return the statistic of each window of slots, in some draws."""
    slots, pairs = block.slots, block.group.pairs
    shape = (draws.stop - draws.start, len(planes), len(slots), len(pairs))
    values, n = np.empty(shape, planes.dtype), (slots >= 0).sum(1)[:, None, None]
    # What is gathered at once stays in the cache: first slots, then draws and batches.
    max_slots = sizes.CACHE / (len(slots) * planes[0, :, 0].nbytes)
    pieces = [slots[:, piece] for piece in chunks(slots.shape[1], max_slots)]
    max_draws = max_slots / pieces[0].shape[1]
    for own in sizes.split(draws, max_draws):
        moved = [partners(piece, own) for piece in pieces]
        for batches in chunks(len(planes), max_draws / (own.stop - own.start)):
            total: Sums = {}
            for piece, others in zip(pieces, moved, strict=True):
                a = gather(planes[batches], piece, piece[None])[:, 0]
                b = gather(planes[batches], piece, others)
                total = add_sums(total, pairs.sums_between(measure, a, b))
            sums = {
                each: x.reshape(-1, len(slots), *x.shape[1:])
                for each, x in pairs.finish(total).items()
            }
            rows = slice(own.start - draws.start, own.stop - draws.start)
            values[rows, batches] = np.moveaxis(measure.statistic(sums, n), 2, 0)
    values[:, :, n[:, 0, 0] < 2] = np.nan
    return _arranged(block, values)


def _in_boxcar(
    measure: Measure, block: Block, planes: Array, partners: Partners, draws: slice
) -> Array:
    """Return the statistic of each window of a boxcar, in some draws."""
    slots, pairs, boxcar = block.slots, block.group.pairs, block.boxcar
    assert boxcar is not None
    shape = (draws.stop - draws.start, len(planes), len(boxcar.low), len(pairs))
    values, n = np.empty(shape, planes.dtype), (boxcar.high - boxcar.low)[:, None]
    a = gather(planes, slots, slots[None])[:, 0]
    for row, draw in zip(values, range(draws.start, draws.stop), strict=True):
        b = gather(planes, slots, partners(slots, slice(draw, draw + 1)))[:, 0]
        sums = {each: boxcar(x) for each, x in pairs.terms(measure, a, b).items()}
        row[:] = measure.statistic(pairs.finish(sums), n)
    return _arranged(block, values)
