"""The chance level of a pair measure that is averaged over time.

Neighbouring coefficients are alike, so a window is worth fewer observations than it has
samples. For long windows the measure's own formula applies to that effective count.
For short ones no formula is close enough, and a fixed simulation stands in: it depends
only on the window's length in units of the wavelet's SD.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy.fft
from scipy import special

from ..utils.typing import Array
from .boxcar import Boxcar
from .measures import Means, Measure
from .pairs import moving_means

_SIGMA, _N_SAMPLES, _N_WINDOWS = 4.0, 2**18, 4096
_WIDTHS = np.geomspace(2, 45 * _SIGMA, 14).round().astype(int)


def effective_count(
    lengths: Sequence[float], sigma: float, harmonics: Sequence[int]
) -> float:
    """Return what runs of a wavelet's coefficients are worth. Lengths are samples."""
    lags = np.linspace(0, min(max(lengths), 6 * sigma), 49)
    lags = (lags[1:] + lags[:-1]) / 2
    rho = np.exp(-(lags**2) / (4 * sigma**2))
    correlation: Array = rho**2
    if harmonics:
        # The correlation of the h-th power of a complex Gaussian's unit phasor.
        h = np.array(harmonics)[:, None]
        phasors = special.gamma(1 + h / 2) ** 2 / special.factorial(h) * rho**h
        phasors *= special.hyp2f1(h / 2, h / 2, h + 1, rho**2)
        correlation = np.average(phasors**2, 0, weights=1 / h[:, 0] ** 2)
    n_pairs = np.maximum(np.array(lengths)[:, None] - lags, 0).sum(0)
    spread = 2 * (lags[1] - lags[0]) * n_pairs @ correlation
    return float(min(sum(lengths) ** 2 / spread, sum(lengths)))


@cache
def _simulate(measure: Measure) -> tuple[Array, Means]:
    """Return each width's effective count, and its windows' means on white noise."""
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((_N_SAMPLES, 4)).view(complex)
    spectra *= np.exp(-2 * (np.pi * _SIGMA * scipy.fft.fftfreq(_N_SAMPLES)) ** 2)[
        :, None
    ]
    values = scipy.fft.ifft(spectra, axis=0)[:, None]
    values = values / np.abs(values) if measure.phase_only else values
    low = np.tile(np.arange(_N_WINDOWS) * (_N_SAMPLES // _N_WINDOWS - 1), len(_WIDTHS))
    boxcar = Boxcar(low, low + _WIDTHS.repeat(_N_WINDOWS))
    means = moving_means(measure, values, values, boxcar)(np.array([[0], [1]]))
    counts = [effective_count([width], _SIGMA, measure.harmonics) for width in _WIDTHS]
    return np.array(counts), {
        name: x.reshape(len(_WIDTHS), -1) for name, x in means.items()
    }


def chance_over_time(measure: Measure, lengths: Sequence[int], sigma: float) -> float:
    """Return the measure's mean on noise, over runs of so many samples."""
    if (n := sum(lengths)) < 2:
        return np.nan
    count = effective_count(lengths, sigma, measure.harmonics)
    if count >= effective_count(_WIDTHS[-1:].tolist(), _SIGMA, measure.harmonics):
        return float(measure.chance(count, n))
    counts, means = _simulate(measure)
    above = max(1, int(np.searchsorted(counts, count)))
    near = slice(above - 1, above + 1)
    levels = np.nanmean(
        measure.statistic({name: x[near] for name, x in means.items()}, n), 1
    )
    return float(np.interp(np.log(count), np.log(counts[near]), levels))
