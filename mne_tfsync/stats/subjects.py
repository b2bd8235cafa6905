"""Tests between groups of subjects."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import mne
import numpy as np

from ..inference.permutations import Relabelling, SignFlip, paired_t, welch_t
from ..inference.reducers import MaxStatTest
from ..inference.test import Test
from ..results.reductions import average_bands, mean_of
from ..results.windows import window
from ..utils import Workers, check_count, chunks, draw_seed, verbose
from ..utils.typing import Array, Seed, Verbose
from .averages import as_list, check_same_axes, to_result
from .contrast import Contrast, make_contrast


@verbose
def compare_subjects(
    results_a: Sequence[Any],
    results_b: Sequence[Any],
    *,
    paired: bool = True,
    n_permutations: int = 1000,
    bands: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    average_time: bool | None = None,
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Contrast:
    """Test a measure between two conditions or groups, with one result a subject.

    The statistic is Student's paired t, whose differences get random signs, or Welch's
    t, whose subjects are permuted between the groups. The null is that the two are
    exchangeable. P-values are two-sided, and are corrected by the largest ``|t|`` of
    each permutation. Only cells that are valid in every subject are tested.

    A measure's bias depends on its number of trials or segments, and this test cannot
    allow for that. Equalize the counts, or use ``"ppc"`` or ``"wpli2_debiased"``.

    Parameters
    ----------
    results_a, results_b : list
        Results of one measure with the same axes, as for :func:`grand_average`.
        Complex values are compared by their magnitude.
    paired : bool
        Whether both lists hold the same subjects, in the same order.
    n_permutations : int
        The number of permutations. If there are no more than this, all are used.
    {averages}
    n_jobs : int | None
        The number of threads. None is all the cores that the process may use.
    {rng}
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    Contrast
        The difference of the two means, with ``t_values`` and p-values.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> def power(alpha, seed):
    ...     raw = tfs.simulation.simulate_bursts(alpha=alpha, rng=seed)
    ...     return tfs.compute_band_power(raw, "sleep", picks="O1").log()
    >>> strong = [power(20e-6, seed) for seed in range(8)]
    >>> weak = [power(10e-6, seed) for seed in range(8, 16)]
    >>> tfs.compare_subjects(strong, weak, paired=False, rng=0).significant(0.01)
    array([[False, False,  True, False]])
    """
    max_draws, seed = check_count("n_permutations", n_permutations), draw_seed(rng)
    groups = [as_list(results_a, "results_a", 2), as_list(results_b, "results_b", 2)]
    n_a, n_b = map(len, groups)
    if paired and n_a != n_b:
        raise ValueError(
            f"A paired test needs the same subjects on both sides, but there are {n_a} "
            f"and {n_b}. For two groups of different people, pass paired=False."
        )
    results = [
        window(to_result(r), None, None, tmin, tmax) for group in groups for r in group
    ]
    names = [
        f"results_{side}[{k}]" for side, n in (("a", n_a), ("b", n_b)) for k in range(n)
    ]
    check_same_axes(results, names)
    over_time = bands is not None if average_time is None else average_time
    if bands is not None and results[0].freqs is None:
        raise ValueError(
            "These results have no frequencies to average. Leave out bands."
        )
    if bands is not None or over_time:
        results = [average_bands(result, bands, over_time) for result in results]
    null: Any = (
        SignFlip(n_a, max_draws, seed)
        if paired
        else Relabelling(n_a, n_b, max_draws, seed)
    )
    t_values = np.full(results[0].data.size, np.nan)
    test = Test(null, MaxStatTest(t_values.shape, null.n_draws, pivotal=True))
    with Workers(n_jobs, "Permutations") as workers:
        task = partial(_test_cells, results, n_a, test, t_values)
        workers.map(task, chunks(t_values.size, test.max_cells), 1)
    params = {
        "function": "compare_subjects",
        "paired": paired,
        "n_permutations": max_draws,
        "bands": bands,
        "tmin": tmin,
        "tmax": tmax,
        "average_time": over_time,
        "rng": seed,
        "n_subjects": (n_a, n_b),
        "measure": results[0].params,
    }
    means = mean_of(results[:n_a]), mean_of(results[n_a:])
    return make_contrast(*means, params, test.finish() | {"t_values": t_values})


def _test_cells(
    results: list[Any], n_a: int, test: Test[Any], t_values: Array, cells: slice
) -> None:
    """Add some of the flattened cells to the test, and write their t."""
    values = np.array(
        [
            np.where(
                np.broadcast_to(r.valid, r.shape).flat[cells],
                r.data.flat[cells],
                np.nan,
            )
            for r in results
        ],
        float,
    )
    a, b = values[:n_a], values[n_a:]
    if isinstance(test.null, SignFlip):
        t_values[cells] = mne.stats.ttest_1samp_no_p(a - b)
        test.add(cells, partial(paired_t, a - b, test.null))
    else:
        t_values[cells] = mne.stats.ttest_ind_no_p(a, b, equal_var=False)
        test.add(cells, partial(welch_t, values, test.null))
