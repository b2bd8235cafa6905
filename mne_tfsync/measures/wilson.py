"""Wilson's factoring of 2 × 2 spectral matrices, and Granger causality from it.

Newton's method finds the causal P with S = P P*, on all bins from 0 Hz to Nyquist.
Matrices are problem × entry × frequency, with P as xx, xy, yx, yy and S as xx, yy, xy.
"""

import numpy as np
import scipy.fft

from ..utils import abs2, chunks, sizes
from ..utils.compiled import compiled
from ..utils.typing import Array

#: A step this small leaves an error of about its square.
_TOLERANCE, MAX_ROUNDS = 1e-5, 50
#: A matrix is singular where squared coherence is this near to 1.
_LEAST_INCOHERENCE = 1e-10


def granger_both_ways(xx: Array, yy: Array, xy: Array, n_fft: int) -> Array:
    """Return x → y and y → x as 2 × problem × frequency, from the same of S.

    They are NaN for a spectrum that is singular, or whose factoring does not converge.
    """
    out = np.full((2, *xy.shape), np.nan)
    usable = np.flatnonzero((abs2(xy) < (1 - _LEAST_INCOHERENCE) * xx * yy).all(1))
    for block in chunks(len(usable), sizes.READ / (128 * n_fft)):
        own = usable[block]
        spectra = np.stack([xx[own], yy[own], xy[own]], 1).astype(complex)
        # The bins with no twin are real in data, though not in every surrogate.
        spectra.imag[..., [0, -1] if n_fft % 2 == 0 else 0] = 0
        out[:, own] = _causality(spectra, _factor(spectra, n_fft), n_fft)
    return out


def _lag_zero(spectra: Array, n_fft: int) -> Array:
    """Return the mean over positive and negative frequencies."""
    weights = np.where(2 * np.arange(spectra.shape[-1]) % n_fft == 0, 1, 2) / n_fft
    return np.einsum("ijk,k->ij", spectra.real, weights)


def _factor(spectra: Array, n_fft: int) -> Array:
    xx, yy, xy = _lag_zero(spectra, n_fft).T
    # An upper Cholesky factor, which the steps keep upper at lag 0.
    start = [np.sqrt(xx - xy**2 / yy), xy / np.sqrt(yy), 0 * xx, np.sqrt(yy)]
    factors = np.repeat(np.array(start, complex).T[..., None], spectra.shape[2], 2)
    causal = np.tile(np.sign(n_fft - 2 * np.arange(n_fft)) / 2 + 0.5, (3, 1))
    causal[:2, 0] = 0.5
    active = np.arange(len(spectra))
    for _ in range(MAX_ROUNDS):
        whitened = np.empty((len(active), *spectra.shape[1:]), complex)
        _whiten(factors, spectra, active, whitened)
        lags = scipy.fft.irfft(whitened, n_fft)
        lags *= causal
        steps = np.empty(len(active))
        _update(factors, active, whitened, scipy.fft.rfft(lags), steps)
        if not len(active := active[~(steps < _TOLERANCE**2)]):
            break
    factors[active] = np.nan
    return factors


@compiled
def _whiten(factors: Array, spectra: Array, active: Array, out: Array) -> None:
    """Write P⁻¹ S P⁻* + I."""
    for row, problem in enumerate(active):
        p, s = factors[problem], spectra[problem]
        for k in range(p.shape[1]):
            a, b, c, d = p[0, k], p[1, k], p[2, k], p[3, k]
            xx, yy, xy = s[0, k].real, s[1, k].real, s[2, k]
            determinant = a * d - b * c
            gain = 1 / (determinant.real**2 + determinant.imag**2)
            # The rows of the adjugate times S.
            e, f = d * xx - b * xy.conjugate(), d * xy - b * yy
            g, h = a * xy.conjugate() - c * xx, a * yy - c * xy
            out[row, 0, k] = (e * d.conjugate() - f * b.conjugate()).real * gain + 1
            out[row, 1, k] = (h * a.conjugate() - g * c.conjugate()).real * gain + 1
            out[row, 2, k] = (f * a.conjugate() - e * c.conjugate()) * gain


@compiled
def _update(
    factors: Array, active: Array, whitened: Array, causal: Array, steps: Array
) -> None:
    """Multiply P by the causal part, and write each step's mean squared size."""
    for row, problem in enumerate(active):
        p, total = factors[problem], 0.0
        for k in range(p.shape[1]):
            xx, yy, xy = causal[row, 0, k], causal[row, 1, k], causal[row, 2, k]
            yx = (whitened[row, 2, k] - xy).conjugate()
            a, b, c, d = p[0, k], p[1, k], p[2, k], p[3, k]
            p[0, k], p[1, k] = a * xx + b * yx, a * xy + b * yy
            p[2, k], p[3, k] = c * xx + d * yx, c * xy + d * yy
            for change in (xx - 1, yy - 1, xy, yx):
                total += change.real**2 + change.imag**2
        steps[row] = total / p.shape[1]


def _causality(spectra: Array, factors: Array, n_fft: int) -> Array:
    """Return Geweke's measure, from the power that each channel's own noise gives."""
    first = _lag_zero(factors, n_fft)[..., None]
    out = np.empty((2, len(spectra), spectra.shape[2]))
    for way, (row, target) in enumerate([(slice(2, 4), 1), (slice(0, 2), 0)]):
        # The target's own innovation is the direction of its row of P at lag 0.
        own = abs2((factors[:, row] * first[:, row]).sum(1))
        own /= (first[:, row] ** 2).sum(1)
        out[way] = np.maximum(np.log(spectra[:, target].real / own), 0)
    return out
