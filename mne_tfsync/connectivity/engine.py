"""The wavelet pair measures, from checked arguments to a result."""

from typing import Any

import numpy as np

from ..estimators import over_time
from ..estimators.across_trials import PairBlock, across_trials
from ..estimators.time_shifts import shift_test
from ..estimators.wavelet_plan import WaveletPlan
from ..kernels.chance_over_time import chance_over_time
from ..kernels.measures import MEASURES, Measure
from ..recording.gaps import GapIndex
from ..utils import Workers, check_count, check_option, draw_seed
from ..utils.typing import Array, Numbers, Picks, Seed, Verbose
from .common import allocate, make_connectivity, per_row, read_pairs, start_test
from .result import Connectivity

ONE_TRIAL_ADVICE = (
    'Use over="time" to average within it, or cut it into trials with mne.Epochs.'
)


def wavelet_connectivity(
    function: str,
    methods: tuple[str, ...],
    *,
    inst: Any,
    freqs: Numbers,
    method: str,
    over: str,
    n_cycles: Numbers,
    smoothing_cycles: float | None,
    pairs: Any,
    n_surrogates: int,
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    decim: int,
    dtype: Any,
    n_jobs: int | None,
    rng: Seed,
    verbose: Verbose,
) -> Connectivity:
    """Compute one of ``methods``, from the arguments of the public ``function``."""
    measure = MEASURES[check_option("method", method, methods)]
    by_trial = check_option("over", over, ("trials", "time")) == "trials"
    n_surrogates, seed = check_count("n_surrogates", n_surrogates, 0), draw_seed(rng)
    recording, index = read_pairs(inst, picks, pairs, tmin, tmax)
    if by_trial:
        recording.check_trials(recording.n_trials, ONE_TRIAL_ADVICE)
    resolved = by_trial or smoothing_cycles is not None
    plan = WaveletPlan(
        recording,
        freqs,
        n_cycles,
        decim if resolved else min(1, check_count("decim", decim)),
        dtype,
        smoothing=None if by_trial else smoothing_cycles,
    )
    shape: tuple[int, ...] = (index.shape[1], len(plan.freqs), len(plan.grid))[
        : 2 + resolved
    ]
    shape = shape if by_trial else (recording.n_trials, *shape)
    remedies = "decim, pairs, picks, tmin and tmax, fewer freqs or dtype='float32'"
    data = allocate(shape, plan.dtype, measure, n_surrogates, remedies)
    test = start_test(shape, n_surrogates, seed)
    work = np.prod(shape[: 2 - by_trial]) * (2 if test and not by_trial else 1)
    with Workers(n_jobs, measure.label, float(work)) as workers:
        survey = plan.find_gaps(workers)
        if survey.leaves_holes:
            data.fill(np.nan)
        run = _across_trials if by_trial else _over_time
        arrays = run(plan, survey, index, measure, data, workers, test)
    dims: tuple[str, ...] = ("pair", "freq", "time")[: 2 + resolved]
    if not by_trial and recording.kind == "Epochs":
        dims = ("epoch", *dims)
    elif not by_trial:
        data, arrays = data[0], {name: array[0] for name, array in arrays.items()}
    params = {
        "function": function,
        "method": method,
        "over": over,
        "smoothing_cycles": smoothing_cycles,
        "n_surrogates": n_surrogates,
        "rng": seed if test else None,
    }
    return make_connectivity(data, plan, index, dims, measure, params, arrays, test)


def _across_trials(
    plan: WaveletPlan,
    survey: GapIndex,
    index: Array,
    measure: Measure,
    data: Array,
    workers: Workers,
    test: Any,
) -> dict[str, Array]:
    blocks = [
        PairBlock(rows, survey.aligned(channels), local)
        for rows, channels, local in survey.pair_groups(index)
    ]
    survey.check_aligned([block.part for block in blocks], ONE_TRIAL_ADVICE)
    counts, valid = [], []
    for block in blocks:
        enough = len(block.part.trials) > 1
        if enough:
            across_trials(plan, survey, block, measure, data, workers, test)
        counts.append((block.rows, np.full((1, 1), len(block.part.trials))))
        valid.append((block.rows, plan.valid(block.part.stretches if enough else ())))
    n = per_row(len(data), counts)
    chance = np.where(n > 1, measure.chance(n, n), np.nan)
    return {"valid": per_row(len(data), valid), "chance": chance, "n_observations": n}


def _over_time(
    plan: WaveletPlan,
    survey: GapIndex,
    index: Array,
    measure: Measure,
    data: Array,
    workers: Workers,
    test: Any,
) -> dict[str, Array]:
    blocks = [
        [PairBlock(rows, part, local) for part in survey.clean_groups(channels)]
        for rows, channels, local in survey.pair_groups(index)
    ]
    described = [
        [_describe(plan, measure, block) for block in group] for group in blocks
    ]
    if not plan.smoothing:
        _check_window(plan, [found["valid"] for group in described for found in group])
    fill = over_time.smoothed if plan.smoothing else over_time.whole
    for group in blocks:
        for block in group:
            for few in over_time.trial_blocks(plan, block):
                fill(plan, survey, few, measure, data, workers)
                if test:
                    shift_test(plan, survey, few, measure, workers, test)
    arrays = {}
    for name in described[0][0]:
        by_trial = [
            per_row(
                len(data),
                [(b.part.trials, d[name]) for b, d in zip(group, found, strict=True)],
            )
            for group, found in zip(blocks, described, strict=True)
        ]
        rows = [group[0].rows for group in blocks]
        groups = list(zip(rows, np.broadcast_arrays(*by_trial), strict=True))
        arrays[name] = per_row(data.shape[1], groups).swapaxes(0, 1)
    return arrays


def _describe(
    plan: WaveletPlan, measure: Measure, block: PairBlock
) -> dict[str, Array]:
    """Return a block's valid cells, chance level and count, by frequency [× time]."""
    stretches, counts, levels = block.part.stretches, [], []
    for index, sigma in enumerate(plan.morlets.sigma):
        lengths = [2 * plan.half[index] + 1]
        if not plan.smoothing:
            lengths = [b - a for a, b in over_time.valid_spans(plan, index, stretches)]
        counts.append(sum(lengths))
        levels.append(chance_over_time(measure, lengths, sigma))
    n, chance = np.array(counts), np.array(levels)
    if not plan.smoothing:
        return {"valid": n > 1, "chance": chance, "n_observations": n}
    return {
        "valid": plan.valid(stretches),
        "chance": chance[:, None],
        "n_observations": n[:, None],
    }


def _check_window(plan: WaveletPlan, valid: list[Array]) -> None:
    if not (some := np.any(valid, 0)).all():
        worst = int(some.argmin())
        raise ValueError(
            f"At {plan.freqs[worst]:g} Hz there are no valid samples to average from "
            f"{plan.times[0]:g} to {plan.times[-1]:g} s: they must lie "
            f"{plan.morlets.edge[worst] / plan.sfreq:.2g} s from any edge or gap. "
            "Widen tmin and tmax, or use fewer cycles or higher frequencies."
        )
