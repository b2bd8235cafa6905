"""The surrogate test of a block: its sums again, with second channels rearranged."""

from functools import partial
from typing import Any

import numpy as np

from ..inference.surrogates import Partners
from ..inference.test import Test
from ..measures.measure import Measure
from ..utils import sizes
from ..utils.typing import Array
from .plan import Block


def run_block(
    measure: Measure, test: Test[Any], partners: Partners, block: Block
) -> None:
    """Add a block's cells to a test."""
    statistic = _in_slots if block.boxcar is None else _in_boxcar
    task = partial(statistic, measure, block, block.load(), partners)
    test.add(block.cells.of_rows(block.group.rows), task)


def _arranged(block: Block, values: Array) -> Array:
    """Lay draw × batch × window × pair out as draws of the block's cells."""
    epochs, freqs, _ = block.cells
    shape = (len(values), len(epochs), freqs.stop - freqs.start, -1, values.shape[-1])
    return np.moveaxis(values.reshape(shape), -1, 2)


def _in_slots(
    measure: Measure, block: Block, planes: Array, partners: Partners, draws: slice
) -> Array:
    """Return the statistic of each window of slots, in some draws."""
    slots, pairs = block.slots, block.group.pairs
    shape = (draws.stop - draws.start, len(planes), len(slots), len(pairs))
    values, n = np.empty(shape, planes.dtype), (slots >= 0).sum(1)[:, None, None]
    for own in sizes.split(draws, sizes.READ / slots.nbytes):
        moved = partners(slots, own)
        moved[:, slots < 0] = -1
        sums = pairs.finish(pairs.sums_between(measure, planes, slots, moved))
        rows = slice(own.start - draws.start, own.stop - draws.start)
        values[rows] = np.moveaxis(measure.statistic(sums, n), 2, 0)
    return _arranged(block, values)


def _in_boxcar(
    measure: Measure, block: Block, planes: Array, partners: Partners, draws: slice
) -> Array:
    """Return the statistic of each window of a boxcar, in some draws."""
    slots, pairs, boxcar = block.slots, block.group.pairs, block.boxcar
    assert boxcar is not None
    shape = (draws.stop - draws.start, len(planes), len(boxcar.low), len(pairs))
    values, n = np.empty(shape, planes.dtype), (boxcar.high - boxcar.low)[:, None]
    a = planes.take(slots[0], 2)
    for row, draw in zip(values, range(draws.start, draws.stop), strict=True):
        b = planes.take(partners(slots[0], slice(draw, draw + 1))[0], 2)
        sums = {each: boxcar(x) for each, x in pairs.terms(measure, a, b).items()}
        row[:] = measure.statistic(pairs.finish(sums), n)
    return _arranged(block, values)
