"""The permutation test on a measure's terms, cell by cell or in averages."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..kernels.significance import BATCH, Family, tally
from ..results.result import Result
from ..utils import (
    Workers,
    check_fits,
    chunks,
)
from ..utils.typing import Array
from . import observations

_ROW_DIMS = ("kind", "pair", "channel")


def _as_rows(result: Result, values: Array) -> Array:
    """Reshape an array of the result's shape to [epoch ×] row × cell."""
    sizes = dict(zip(result.dims, result.shape, strict=True))
    n_rows = int(np.prod([sizes.get(dim, 1) for dim in _ROW_DIMS]))
    leading = [sizes["epoch"]] if "epoch" in sizes else []
    return np.broadcast_to(values, result.shape).reshape(*leading, n_rows, -1)


def unit_values(result: Result) -> Array:
    """Return epoch × row × cell, without the epochs that have no valid cell."""
    values = _as_rows(result, np.where(result.valid, result.data, np.nan))
    return values[np.isfinite(values).any((1, 2))]


def permute(
    source: observations.Source,
    labels: Array,
    sides: list[Any],
    weights: Any,
    workers: Workers,
) -> dict[str, Array]:
    """Test row × cell, or with ``weights`` the averages of each row's valid cells."""
    valid: Any = np.logical_and(
        *(_as_rows(side, side.valid & np.isfinite(side.data)) for side in sides)
    )
    wanted, n_draws = valid.any(0), len(labels) - 1
    family = Family(
        (len(valid), valid.shape[1] if weights is None else weights.shape[0]), n_draws
    )

    def test(where: Any, observed: Array, draw: Callable[[slice], Array]) -> None:
        family.add(where, tally(observed, draw, n_draws, two_sided=True))

    def test_cells(task: observations.Task) -> None:
        rows, cells, terms = task()
        where = np.ix_(rows, cells)
        observed = np.where(valid[where], terms.differences(labels[:1])[0], np.nan)
        test(where, observed, lambda batch: terms.differences(labels[1:][batch]))

    def add_cells(task: observations.Task) -> tuple[Any, Array]:
        rows, cells, terms = task()
        targets = np.unique(weights[:, cells].indices)
        shares = weights[:, cells][targets].toarray().T
        sums = [
            np.where(valid[np.ix_(rows, cells)], terms.differences(labels[batch]), 0)
            @ shares
            for batch in chunks(len(labels), BATCH)
        ]
        return np.ix_(rows, targets), np.concatenate(sums)

    if weights is None:
        for tasks, share in source.tasks(wanted):
            workers.map(test_cells, tasks, share)
        return family.finish()
    check_fits(
        (len(labels), *family.pvalues.shape),
        8,
        "average_time, pairs or fewer n_permutations",
    )
    sums = np.zeros((len(labels), *family.pvalues.shape))
    for tasks, share in source.tasks(wanted & (weights.sum(0) > 0)):
        for where, found in workers.imap(add_cells, tasks, share):
            sums[:, *where] += found
    sums[0, (weights @ valid.T).T == 0] = np.nan
    test(..., sums[0], lambda batch: sums[1:][batch].copy())
    return family.finish()
