"""Bicoherence: phase coupling between two frequencies and their sum."""

from typing import Any

import numpy as np

from ..engine.averages import WholeSpan
from ..engine.plan import join_rows
from ..engine.segments import SegmentGrid, segment_length
from ..inference.reducers import MaxStatTest
from ..inference.surrogates import RandomPhases
from ..inference.test import Test
from ..measures.chance import squared_threshold
from ..recording.reader import Recording
from ..results.fields import Companion
from ..results.result import Result, one_or_each
from ..transforms.fourier import FourierSegments
from ..utils import (
    Workers,
    check_count,
    check_fits,
    check_number,
    check_option,
    draw_seed,
    verbose,
)
from ..utils.arrays import phase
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
        How many surrogates to test against; 0 for no test. Each rotates every segment's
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
    n_surrogates, seed = check_count("n_surrogates", n_surrogates, 0), draw_seed(rng)
    analysis = BicoherenceAnalysis(
        inst,
        norm,
        snr_db,
        fmin,
        fmax,
        segment,
        overlap,
        window,
        n_fft,
        picks,
        tmin,
        tmax,
        dtype,
        seed,
    )
    return analysis.run(n_surrogates, seed, n_jobs)


class BicoherenceAnalysis:
    """The checked arguments of :func:`compute_bicoherence`, and its segments."""

    def __init__(
        self,
        inst: Any,
        norm: str,
        snr_db: float | None,
        fmin: float | None,
        fmax: float | None,
        segment: float | None,
        overlap: float,
        window: Window,
        n_fft: int | None,
        picks: Picks,
        tmin: float | None,
        tmax: float | None,
        dtype: Any,
        rng: int,
    ) -> None:
        check_option("norm", norm, NORMS)
        recording = Recording(inst, picks, tmin, tmax)
        length = segment_length(recording, WholeSpan(), segment)
        transform = FourierSegments(
            recording.sfreq, length, overlap, window, n_fft, fmin, fmax
        )
        self.grid = grid = SegmentGrid(recording, transform, WholeSpan(), dtype)
        grid.check_count(recording.n_trials * grid.starts.size, 2)
        grid.add_noise(snr_db, rng)
        self.bispectra = Bispectra(grid, norm)
        self.shape = (recording.n_channels, *(len(self.bispectra.freqs),) * 2)
        self._params = {
            "function": "compute_bicoherence",
            "norm": norm,
            "snr_db": snr_db,
            "n_surrogates": 0,
            "rng": None if snr_db is None else rng,
        }

    def check_fits(self, tested: bool) -> None:
        """Refuse a result that cannot fit, with its p-values if it is ``tested``."""
        check_fits(self.shape, 40 + 24 * tested, "fmax, picks or a shorter segment")

    def start(self, workers: Workers) -> None:
        """Find the gaps, and count the segments of each group of channels."""
        grid = self.grid
        self.gaps = gaps = grid.find_gaps(workers)
        self._groups, counts, worth = [], [], []
        for channels in gaps.channel_groups():
            used = grid.used(gaps, channels)
            # The term is a product of three coefficients.
            effective = grid.effective_count(used, lambda rho: rho**3)
            counts.append((channels, np.full((1, 1), n := used.sum())))
            worth.append((channels, np.where(n > 1, effective, np.nan)[None]))
            if n > 1:
                self._groups.append(
                    (channels, grid.listed(used)[0], float(effective[0]))
                )
        self._n, self._effective = (
            join_rows(self.shape[0], x) for x in (counts, worth)
        )
        grid.check_count(self._n.max(), 2)

    def run(self, n_surrogates: int, seed: int, n_jobs: int | None) -> Bicoherence:
        """Compute bicoherence, and test it if there are surrogates."""
        self.check_fits(n_surrogates > 0)
        bispectra, dtype, test = self.bispectra, self.grid.dtype, None
        if n_surrogates:
            shape = (self.shape[0], bispectra.cells.shape[1])
            test = Test(
                RandomPhases(n_surrogates, seed), MaxStatTest(shape, n_surrogates)
            )
            self._params |= {"n_surrogates": n_surrogates, "rng": seed}
        # Cubes of tesla need double precision.
        types: dict[str, Any] = {
            "data": dtype,
            "bispectrum": complex,
            "biphase_variance": dtype,
        }
        types |= {} if bispectra.norm == "kim-powers" else {"ratio": dtype}
        arrays = {name: np.empty(self.shape, kind) for name, kind in types.items()}
        with Workers(
            n_jobs, "Bicoherence", self.shape[0] * (2 if test else 1)
        ) as workers:
            self.start(workers)
            for array in arrays.values() if self._n.min() < 2 else ():
                array.fill(np.nan)
            for channels, segments, effective in self._groups:
                bispectra.fill(self.gaps, channels, segments, arrays, workers)
                if test:
                    bispectra.test(
                        self.gaps, channels, segments, effective, test, workers
                    )
        tested: dict[str, Any] = test.finish() if test else {"n_draws": 0}
        tested = {
            k: bispectra.to_square(x) if np.ndim(x) else x for k, x in tested.items()
        }
        return self.result(**arrays, **tested)

    def result(self, data: Array, ratio: Any = 1, **fields: Any) -> Bicoherence:
        """Wrap channel × f₁ × f₂. ``ratio`` is the Kim–Powers divisor over ours."""
        return Bicoherence(
            data,
            self.grid.recording.info,
            ("channel", "f1", "f2"),
            axes={"f1": self.bispectra.freqs, "f2": self.bispectra.freqs},
            quantity="Squared bicoherence",
            params=self._params | self.grid.params,
            **fields,
            valid=self.bispectra.cell_at >= 0,
            chance=ratio / self._effective,
            n_observations=self._n,
            n_effective=self._effective,
            counted=(float(self._n.max()), "segments"),
        )
