"""A measure's sums over time, with how much they scatter from block to block."""

from typing import Any

import numpy as np

from ..utils import abs2
from ..utils.typing import Array
from .measure import Measure, Sums
from .pairs import add_sums
from .sums import CROSS, Sum

#: How many independent observations the samples prove to be worth.
WORTH = Sum("effective count")
_LEAST_BLOCKS, _USUAL_BLOCKS, _USUAL_LENGTH = 8, 40, 512


class RunningSums:
    """Adds up consecutive blocks of ``n`` samples in all.

    A rhythm stays alike for longer than white noise does in the same band, so a formula
    overrates what its samples are worth. For unit phasors the scatter of the blocks
    tells, if they are longer than the ``dependence`` between samples.
    """

    def __init__(self, measure: Measure, n: int, dependence: float) -> None:
        self._n, self._sums = n, {}  # type: ignore[var-annotated]
        self.scatters = measure.unit_phasors and n >= _LEAST_BLOCKS * dependence
        self._length = _USUAL_LENGTH
        if self.scatters:
            self._length = int(max(dependence, min(n / _USUAL_BLOCKS, self._length)))
        #: The sum and length of the last whole block, and of the one that is begun.
        self._last: tuple[Any, int] = (0, 0)
        self._begun: tuple[Any, int] = (0, 0)
        self._products: Any = 0.0
        self._n_products = 0

    def parts(self, start: int, stop: int) -> list[slice]:
        """Cut the next samples where blocks end, however those before were cut."""
        cuts = range(start - self._begun[1], stop, self._length)
        return [slice(max(cut, start), min(cut + self._length, stop)) for cut in cuts]

    def add(self, sums: Sums, n: int) -> None:
        """Add the sums over the next :meth:`parts` (first axis), of ``n`` samples."""
        self._sums = add_sums(self._sums, {k: x.sum(0) for k, x in sums.items()})
        if not self.scatters:
            return
        if n == self._length:
            self._add_blocks(sums[CROSS], n)
            return
        for cross in sums[CROSS]:
            self._begun = self._begun[0] + cross, self._begun[1] + n
            if self._begun[1] == self._length:
                self._end_block()

    def _end_block(self) -> None:
        (cross, n), self._begun = self._begun, (0, 0)
        if n:
            self._add_blocks(cross[None], n)

    def _add_blocks(self, cross: Array, n: int) -> None:
        # Only products within a block, or with the one before, can be correlated.
        earlier, (before, n_before) = np.roll(cross, 1, 0), self._last
        earlier[0] = before
        self._products += (cross * (cross + 2 * earlier).conj()).real.sum(0)
        self._n_products += n * (n + 2 * n_before) + 3 * n**2 * (len(cross) - 1)
        self._last = cross[-1], n

    def finish(self) -> Sums:
        """Return the sums, and their ``WORTH`` if it is known."""
        self._end_block()
        share = self._n_products / self._n**2
        if not self.scatters or share > 0.5:
            return self._sums
        squared = abs2(self._sums[CROSS]) / self._n**2
        variance = (self._products / self._n**2 - share * squared) / (1 - share)
        worth = (1 - squared) / np.where(variance > 0, variance, 0)
        return self._sums | {WORTH: np.maximum(worth, 1)}
