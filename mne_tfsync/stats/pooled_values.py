"""Two conditions of a measure whose value is a mean: over epochs, or over time."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..results.reductions import without_axis
from ..results.result import Result
from ..utils.typing import Array
from .averages import check_same_axes
from .design import number_units
from .pooled import Comparison, Entries, Pooled, Terms, as_rows, rectangles

Finish = Callable[[Array], Array]


class Ratio(NamedTuple):
    """One condition's numerators and denominators, as unit × row × cell."""

    above: Array
    below: Array
    units: Array


def sum_by_unit(above: Array, below: Array, units: Array) -> Ratio:
    """Add up the entries of each unit, which are next to each other."""
    units, first = np.unique(units, return_index=True)
    if len(units) < len(above):
        above, below = np.add.reduceat(above, first), np.add.reduceat(below, first)
    return Ratio(above, below, units)


class MeanTerms(Terms):
    """The terms of a plain mean, whose denominators count its values."""

    def differences(self, first: Array) -> Array:
        """Return the differences, with the spread that the true groups' counts give.

        Where epochs lack a cell, a permutation changes how many each group has.
        """
        differences, counts = super().differences(first), self.terms["below"]
        if (counts == counts[0]).all():
            return differences
        true = counts[: self.entries.n_first].sum(0)
        drawn, total = np.tensordot(first.astype(float), counts, 1), counts.sum(0)
        scale = np.sqrt(drawn * (total - drawn) / (true * (total - true)))
        return differences * scale.swapaxes(1, 2)


def pool_ratios(
    results: list[Result],
    groups: list[tuple[Array, list[Ratio]]],
    finish: Finish | None = None,
) -> Pooled:
    """Pool a mean, or ``finish`` of a ratio, from each group's rows and two ratios."""
    check_same_axes(results, "ab")
    n_units, units = number_units([[x.units for x in sides] for _, sides in groups])
    tasks = []
    for (rows, sides), numbers in zip(groups, units, strict=True):
        if min(map(len, numbers)) < 2:
            continue
        above, below = (
            np.concatenate([x[k] for x in sides], dtype=float) for k in (0, 1)
        )
        task = partial(_terms, rows, above, below, Entries.single(numbers), finish)
        blocks = rectangles(len(rows), above.shape[2], len(above))
        tasks += [partial(task, *block) for block in blocks]
    return Pooled(
        results, n_units, [(tasks, 1.0)], is_filled=True, is_mean=finish is None
    )


def _terms(
    all_rows: Array,
    above: Array,
    below: Array,
    entries: Entries,
    finish: Finish | None,
    rows: slice,
    cells: slice,
) -> Terms:
    terms = {
        name: np.ascontiguousarray(x[:, rows, cells].swapaxes(1, 2))
        for name, x in (("above", above), ("below", below))
    }
    formula = partial(_ratio, finish or np.asarray)
    kind = Terms if finish else MeanTerms
    return kind(all_rows[rows], np.r_[cells], entries, terms, formula)


def _ratio(finish: Finish, sums: dict[Any, Array], n: Any) -> Array:
    return finish(sums["above"] / sums["below"])


def pool_epochs(
    results: list[Result],
    kept: list[Array],
    comparison: Comparison,
    whole: Any = (True, True),
) -> Pooled:
    """Pool the ``kept`` epochs' values, where they are ``whole`` and so alike."""
    means, sides, shares = [], [], []
    for result, mask, is_whole in zip(results, kept, whole, strict=True):
        result = comparison.reduced(result)
        clean = as_rows(result, result.valid & np.isfinite(result.data))
        used = clean & as_rows(result, np.asarray(is_whole)) & mask[:, None, None]
        # A unit with nothing in it would only dilute the permutations.
        units = np.flatnonzero(used.any((1, 2)))
        values = np.where(used, as_rows(result, result.data), 0)
        sides.append(Ratio(values[units], used[units], units))
        shares.append(used.sum() / max(1, clean.sum()))
        means.append(without_axis(result, "epoch"))
    comparison.design.count([len(side.units) for side in sides], shares)
    return pool_ratios(means, [(np.arange(sides[0].above.shape[1]), sides)])
