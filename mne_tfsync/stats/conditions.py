"""The permutation test between two conditions of one subject."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..connectivity.fourier import compute_coherence
from ..connectivity.wavelet import (
    compute_phase_lag,
    compute_plv,
    compute_wavelet_coherence,
)
from ..coupling.bicoherence import compute_bicoherence
from ..kernels.permutations import relabellings
from ..recording.reader import check_inst
from ..results.bands import check_bands
from ..results.reductions import average_bands
from ..results.result import warn_if_too_few
from ..results.windows import window
from ..spectral.band_power import compute_band_power
from ..tfr.activity import Activity, compute_activity
from ..utils import (
    Workers,
    check_count,
    check_number,
    check_option,
    draw_seed,
    suggest,
    verbose,
)
from ..utils.typing import Seed, Verbose
from . import observations, segments
from .averages import band_weights, check_same_axes, to_result
from .blocks import block_length, cut_blocks
from .contrast import Contrast, make_contrast
from .permute import permute, unit_values

MEASURES: dict[str, Callable[..., Any]] = {
    "plv": compute_plv,
    "wavelet-coherence": compute_wavelet_coherence,
    "phase-lag": compute_phase_lag,
    "coherence": compute_coherence,
    "bicoherence": compute_bicoherence,
    "activity": compute_activity,
    "band-power": compute_band_power,
}
_FOURIER = {"coherence": segments.coherence, "bicoherence": segments.bicoherence}
POWER_STEPS: dict[str, Callable[[Any], Any]] = {
    "absolute": lambda power: power,
    "relative": lambda power: power.relative(),
    "log": lambda power: power.log(),
}


@verbose
def compare_conditions(
    measure: str | Callable[..., Any],
    a: Any,
    b: Any,
    *,
    n_permutations: int = 1000,
    bands: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    average_time: bool | None = None,
    block: float | None = None,
    power: str = "absolute",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
    **options: Any,
) -> Contrast:
    """Test a measure between two conditions, by dealing their trials anew.

    The null is that trials, or blocks of a Raw, are exchangeable between the two. Each
    permutation keeps both counts, and each cell is compared with the middle of its own
    permutations, so the bias of unequal counts makes no findings. That bias does stay
    in the difference itself. For coherence, phase lag and bicoherence, both conditions
    are first scaled to the same power, so a change of power alone is no finding.
    P-values are two-sided, and are corrected by the maximum statistic over all valid
    cells.

    Parameters
    ----------
    measure : str | callable
        ``"plv"``, ``"wavelet-coherence"``, ``"phase-lag"``, ``"coherence"``,
        ``"bicoherence"``, ``"activity"`` or ``"band-power"``, or that function itself.
    a, b : mne.Epochs | mne.io.Raw
        The two conditions, both Epochs or both Raw. A measure per epoch is averaged
        over epochs, and a wavelet measure of a Raw over time.
    n_permutations : int
        The number of permutations. If there are no more than this, all are used.
    {averages}
    block : float | None
        For Raw, the seconds in each block that is permuted. It should be longer than
        the time over which the measure drifts. None is a tenth of the shorter
        condition, at most 10 s, and at least what the segments or wavelets need.
    power : "absolute" | "relative" | "log"
        For band power, the values to compare.
    n_jobs : int | None
        The number of threads. None is all the cores that the process may use.
    {rng}
    verbose : bool | str | int | None
        MNE's log level for this call.
    **options
        The measure's own arguments, such as ``freqs``, ``n_cycles`` or ``picks``.

    Returns
    -------
    Contrast
        The difference a − b, both conditions' values and the p-values.

    Examples
    --------
    >>> import mne, mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(rng=0)
    >>> epochs = mne.Epochs(raw, tmin=-0.5, tmax=1.2, verbose=False)
    >>> contrast = tfs.compare_conditions(
    ...     "plv", epochs["target"], epochs["standard"], freqs=[26, 28, 30],
    ...     bands={"beta": (25, 31)}, tmin=0.5, tmax=0.7, decim=5, rng=0,
    ... )
    >>> contrast.dims
    ('pair', 'band')
    >>> figure = contrast.plot_head(show=False)
    """
    name = _name_of(measure)
    most, seed = check_count("n_permutations", n_permutations), draw_seed(rng)
    if (kind := check_inst(a)) != check_inst(b):
        raise TypeError(
            "a and b must both be Epochs or both be Raw, but there is one of each."
        )
    options = _check_options(name, kind, options, block, power)
    if bands is not None:
        check_bands(bands)
    given = options | {"tmin": tmin, "tmax": tmax, "n_jobs": n_jobs}
    over_time = bands is not None if average_time is None else average_time
    averaged = bands
    if name == "band-power":
        given["bands"], averaged = "standard" if bands is None else bands, None

    def compute(inst: Any, side: int, **changes: Any) -> Any:
        own = {"rng": seed + side} if given.get("snr_db") is not None else {}
        result = MEASURES[name](inst, **given | own | changes)
        if isinstance(result, Activity):
            return result._as_result()
        return POWER_STEPS[power](window(result, None, None, None, None))

    results = [compute(a, 0), compute(b, 1)]
    over_time |= kind == "Raw"

    def reduce(result: Any) -> Any:
        needed = averaged is not None or (over_time and "time" in result.dims)
        return average_bands(result, averaged, over_time) if needed else result

    sides = [to_result(reduce(result)) for result in results]
    check_same_axes(sides, "ab")
    pooled = name in _FOURIER or (kind == "Epochs" and "epoch" not in results[0].dims)
    if kind == "Raw":
        block = block_length(block, [a, b], results[0].params)
    with Workers(n_jobs, "Permutations") as workers:
        if not pooled:
            units = (
                results
                if kind == "Epochs"
                else [
                    compute(
                        cut_blocks(inst, block, tmin, tmax),
                        side,
                        tmin=None,
                        tmax=None,
                        verbose="error",
                    )
                    for side, inst in enumerate((a, b))
                ]
            )
            source = observations.from_values(
                [unit_values(reduce(result)) for result in units]
            )
        elif name in _FOURIER:
            source = _FOURIER[name]([a, b], results, block, workers)
        else:
            source = observations.across_trials([a, b], results, workers)
        if min(source.counts) < 2:
            raise ValueError(
                "Each condition needs at least two clean epochs or blocks, but there "
                f"are {source.counts[0]} and {source.counts[1]}. Give more data, or a "
                "shorter block."
            )
        labels = relabellings(source.counts[0], sum(source.counts), most, seed)
        warn_if_too_few(len(labels) - 1)
        in_averages = pooled and sides[0].dims != results[0].dims
        weights = band_weights(results[0], averaged, over_time) if in_averages else None
        arrays = permute(
            source, labels, results if in_averages else sides, weights, workers
        )
    params = {
        "function": "compare_conditions",
        "measure": name,
        "n_permutations": most,
        "bands": bands,
    }
    params |= {
        "tmin": tmin,
        "tmax": tmax,
        "average_time": over_time,
        "block": block,
        "power": power,
        "rng": seed,
    }
    own = {
        key: value
        for key, value in results[0].params.items()
        if key not in (*params, "n_surrogates")
    }
    tested = (
        sides[0].valid & sides[1].valid & np.isfinite(sides[0].data - sides[1].data)
    )
    arrays = {
        key: np.where(tested, p.reshape(tested.shape), np.nan)
        for key, p in arrays.items()
    }
    return make_contrast(sides[0], sides[1], params | own, arrays, len(labels) - 1)


def _name_of(measure: Any) -> str:
    if callable(measure):
        known = {function: name for name, function in MEASURES.items()}
        measure = known.get(measure, getattr(measure, "__name__", repr(measure)))
    elif isinstance(measure, str):
        measure = measure.removeprefix("compute_").replace("_", "-")
    return check_option("measure", measure, MEASURES)


def _check_options(
    name: str, kind: str, options: dict[str, Any], block: float | None, power: str
) -> dict[str, Any]:
    """Return the measure's own arguments, if a contrast can use them."""
    allowed = [
        key
        for key in inspect.signature(MEASURES[name]).parameters
        if key not in ("inst", "epochs", "n_surrogates")
    ]
    for key in options.keys() - set(allowed):
        raise TypeError(
            f"A contrast of {name} takes no option {key!r}.{suggest(key, allowed)}"
        )
    if "freqs" in allowed and "freqs" not in options:
        raise TypeError(
            f"A contrast of {name} needs freqs, such as freqs=np.arange(4, 31)."
        )
    if check_option("power", power, POWER_STEPS) != "absolute" and name != "band-power":
        raise ValueError(f'power={power!r} is for measure="band-power". Leave it out.')
    if options.get("output") == "amplitude":
        raise ValueError(
            'Induced amplitude cannot be permuted trial by trial. Use output="power".'
        )
    if kind == "Epochs" and block is not None:
        raise ValueError(
            "block is for Raw. Epochs are permuted whole, so leave it out."
        )
    if block is not None:
        check_number("block", block, 0)
    if kind == "Raw" and options.get("frame") is not None:
        raise ValueError("Two Raws share no time axis. Leave out frame.")
    return (
        {"over": "time"} | options if kind == "Raw" and "over" in allowed else options
    )
