"""Bicoherence: phase coupling between two frequencies and their sum."""

from typing import Any

import numpy as np

from ..connectivity.common import start_test
from ..connectivity.result import one_or_each
from ..estimators.coefficients import phase
from ..estimators.fourier_plan import FourierPlan
from ..kernels.chance import squared_threshold
from ..recording.reader import Recording
from ..results.fields import Companion
from ..results.result import Result
from ..utils import (
    Workers,
    check_count,
    check_fits,
    check_number,
    check_option,
    draw_seed,
    verbose,
)
from ..utils.typing import Array, Picks, Seed, Verbose, Window
from .bispectra import Bispectra
from .triples import NORMS


class Bicoherence(Result):
    """Squared bicoherence on the axes channel, f1, f2: symmetric, and NaN past Nyquist.

    It has all that :class:`Result` has, and ``freqs`` labels both frequency axes.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> bicoherence = tfs.compute_bicoherence(epochs, fmax=45, snr_db=10, rng=0)
    >>> round(bicoherence.threshold(0.05), 4)
    0.0207
    >>> figure = bicoherence.plot("Fz", show=False)
    """

    _bispectrum = Companion()
    _biphase_variance = Companion()
    _n_observations = Companion()
    #: The independent segments that they are worth.
    _n_effective = Companion()

    @property
    def bispectrum(self) -> Array:
        """B = ⟨X₁X₂·conj(X₃)⟩, from the plain FFT of each windowed segment, in V³."""
        return self._own("bispectrum")

    @property
    def biphase(self) -> Array:
        """The angle of the bispectrum, in radians."""
        return phase(self.bispectrum)

    @property
    def biphase_variance(self) -> Array:
        """The circular variance of the segments' biphases: 0 if locked, 1 if spread."""
        return self._own("biphase_variance")

    @property
    def chance(self) -> Array:
        """The mean of a cell on noise. It broadcasts to ``data``."""
        return self._spread(self._chance)

    @property
    def n_observations(self) -> Array:
        """The number of segments that were averaged. It broadcasts to ``data``."""
        return self._spread(self._own("n_observations"))

    def threshold(self, alpha: float = 0.05) -> Any:
        """Return the bicoherence that noise passes with probability ``alpha``.

        For the Kim–Powers norm it is 1 − α^(1/(N − 1)), where N is the number of
        independent segments that the overlapping ones are worth. It holds for one
        cell, uncorrected.

        Parameters
        ----------
        alpha : float
            The probability.

        Returns
        -------
        float | array
            The level. With another norm it is scaled by the ratio of the divisors, and
            is an array that broadcasts to ``data``; so too if channels differ in gaps.
        """
        check_number("alpha", alpha, 0, 1)
        count = self._own("n_effective")
        level = squared_threshold(count, alpha) * count * self._chance
        return one_or_each(self._spread(level))

    def _own(self, name: str) -> Array:
        if name not in self._companions():
            raise AttributeError(
                f"An average of bicoherences has no {name}. Take it from the result "
                "before averaging."
            )
        return self._companions()[name]


@verbose
def compute_bicoherence(
    inst: Any,
    *,
    norm: str = "kim-powers",
    snr_db: float | None = None,
    n_surrogates: int = 0,
    fmin: float | None = None,
    fmax: float | None = None,
    segment: float | None = None,
    overlap: float = 0.5,
    window: Window = "hann",
    n_fft: int | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    dtype: Any = "float64",
    n_jobs: int | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Bicoherence:
    """Compute each channel's squared bicoherence.

    With X₁, X₂ and X₃ a segment's coefficients at f₁, f₂ and f₁ + f₂, and ⟨·⟩ the mean
    over segments, it is ``|⟨X₁X₂·conj(X₃)⟩|²`` over a divisor. After Lee and Yoo,
    *Spatio-spectral coherence analysis of ERP signals for attentional visual stimulus*.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, with at least two segments.
    norm : "kim-powers" | "power" | "threenorm" | "magnitude"
        The divisor: ``⟨|X₁X₂|²⟩⟨|X₃|²⟩``; ``⟨|X₁|²⟩⟨|X₂|²⟩⟨|X₃|²⟩``, which is the
        paper's and alone can give more than 1; ``(⟨|X₁|³⟩⟨|X₂|³⟩⟨|X₃|³⟩)^(2/3)``; or
        ``⟨|X₁X₂X₃|⟩²``.
    {snr_db}
    n_surrogates : int
        How many surrogates to test against; 0 for no test. Each turns every segment's
        biphase by a random angle, which keeps all amplitudes and so the spectrum. The
        null is that the biphase is uniform across segments. A waveform that the
        stimulus locks, such as an ERP, breaks that null too.
    fmin, fmax : float | None
        The range of f₁ and f₂ in Hz, both included. Their sum may be above ``fmax``.
        None is from the first bin above 0 Hz, and up to Nyquist.
    {fourier}
    {picks}
    {window}
    {rng}
    {run}

    Returns
    -------
    Bicoherence
        Channel × f1 × f2.

    Examples
    --------
    >>> import numpy as np, mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> result = tfs.compute_bicoherence(epochs, fmax=45, snr_db=10, rng=0)
    >>> f1, f2 = (np.abs(result.freqs - f).argmin() for f in (6, 10))
    >>> (result.data[:, f1, f2] > 0.9).tolist()
    [True, False]
    """
    check_option("norm", norm, NORMS)
    n_surrogates, seed = check_count("n_surrogates", n_surrogates, 0), draw_seed(rng)
    recording = Recording(inst, picks, tmin, tmax)
    plan = FourierPlan(recording, fmin, fmax, segment, overlap, window, n_fft, dtype)
    plan.check_count(recording.n_trials * plan.starts.size, 2)
    bispectra, n_channels = Bispectra(plan), recording.n_channels
    size = len(bispectra.freqs)
    remedies = "fmax, picks or a shorter segment"
    check_fits((n_channels, size, size), 40 + (24 if n_surrogates else 0), remedies)
    test = start_test((n_channels, len(bispectra.cells[0])), n_surrogates, seed)
    # Cubes of tesla need double precision.
    types: dict[str, Any] = {
        "data": plan.dtype,
        "bispectrum": complex,
        "biphase_variance": plan.dtype,
    }
    types |= {} if norm == "kim-powers" else {"ratio": plan.dtype}
    arrays = {
        name: np.empty((n_channels, size, size), kind) for name, kind in types.items()
    }
    n, effective = (
        np.zeros((n_channels, 1, 1), int),
        np.full((n_channels, 1, 1), np.nan),
    )
    with Workers(n_jobs, "Bicoherence", n_channels * (2 if test else 1)) as workers:
        survey = plan.find_gaps(workers, snr_db, seed)
        groups = [
            (group, plan.used(survey, group)) for group in survey.channel_groups()
        ]
        plan.check_count(max(used.sum() for _, used in groups), 2)
        for rows, used in groups:
            n[rows] = used.sum()
            if used.sum() < 2:
                for array in arrays.values():
                    array[rows] = np.nan
                continue
            effective[rows] = plan.segmenter.effective_count(used, 3)
            bispectra.measure(survey, rows, used, norm, arrays, workers)
            if test:
                bispectra.test(survey, rows, used, workers, len(rows), test)
    if (n == n[0]).all() and (effective == effective[0]).all():
        n, effective = n[:1], effective[:1]
    data = arrays.pop("data")
    if test:
        arrays |= {name: bispectra.to_square(p) for name, p in test[0].finish().items()}
    chance = arrays.pop("ratio", 1) / effective
    arrays |= {
        "valid": bispectra.exists,
        "chance": chance,
        "n_observations": n,
        "n_effective": effective,
    }
    params = {
        "function": "compute_bicoherence",
        "norm": norm,
        "snr_db": snr_db,
        "n_surrogates": n_surrogates,
        "rng": seed if test or snr_db is not None else None,
    }
    return Bicoherence(
        data,
        recording.info,
        ("channel", "f1", "f2"),
        axes={"f1": bispectra.freqs, "f2": bispectra.freqs},
        quantity="Squared bicoherence",
        params=params | plan.params,
        **arrays,
        n_draws=n_surrogates,
    )
