"""Picard, MNE's Infomax and FastICA behind one call, and the stability of a fit."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import mne
import numpy as np
from picard import picard
from scipy.stats import kurtosis
from sklearn.cluster import AgglomerativeClustering
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..utils import SharedContext
from ..utils.typing import Array

#: Picard stops at this relative gradient, far below the sampling error of the fit.
TOLERANCE = 1e-5
_WARM_UP_STEPS = 50

Tick = Callable[[], None]


class Solution(NamedTuple):
    """An unmixing matrix for whitened data, whose sources have unit variance."""

    unmixing: Array
    n_iter: int
    converged: bool


@contextmanager
def _silence_solvers() -> Iterator[None]:
    """Hide the solvers' own convergence warnings. Enter it outside any threads."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        # Picard cannot tell that _LogCosh is its own tanh.
        warnings.filterwarnings("ignore", "Using a different density than tanh")
        warnings.filterwarnings("ignore", category=ConvergenceWarning)
        yield


silent_solvers = SharedContext(_silence_solvers)


def unmix(
    white: Array,
    method: str,
    extended: bool,
    max_iter: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Solution:
    """Unmix whitened components × samples, calling ``tick`` at each iteration."""
    start = np.linalg.qr(rng.standard_normal((len(white),) * 2))[0]
    if method == "fastica":
        found = _fastica(white, start, max_iter, 1e-6, tick)
    elif method == "infomax":
        found = _infomax(white, start, extended, max_iter, rng, tick)
    else:
        found = _picard(white, start, extended, max_iter, tick)
    lengths = np.linalg.norm(found.unmixing, axis=1, keepdims=True)
    return found._replace(unmixing=found.unmixing / lengths)


class _LogCosh:
    """Picard's tanh density, with fewer passes over the samples, and progress."""

    def __init__(self, tick: Tick) -> None:
        self._tick = tick

    def log_lik(self, sources: Array) -> Array:
        size = np.abs(sources)
        value = np.exp(-2 * size)
        value += 1
        np.log(value, out=value)
        value += size
        return value

    def score_and_der(self, sources: Array) -> tuple[Array, Array]:
        self._tick()
        score = np.tanh(sources)
        slope = np.square(score)
        return score, np.subtract(1, slope, out=slope)


def _fastica(
    white: Array, start: Array, max_iter: int, tol: float, tick: Tick
) -> Solution:
    def contrast(sources: Array) -> tuple[Array, Array]:
        tick()
        score = np.tanh(sources, out=sources)
        return score, 1 - np.einsum("ij,ij->i", score, score) / score.shape[1]

    solver = FastICA(
        whiten=False,
        fun=contrast,
        max_iter=max_iter,
        tol=tol,
        w_init=start.astype(white.dtype),
    ).fit(white.T)
    unmixing = solver.components_.astype(float)
    return Solution(unmixing, solver.n_iter_, solver.n_iter_ < max_iter)


def _picard(
    white: Array, start: Array, extended: bool, max_iter: int, tick: Tick
) -> Solution:
    if extended:
        # A FastICA step in single precision costs a tenth of one of Picard's.
        single = white.astype(np.float32)
        steps = min(max_iter, _WARM_UP_STEPS)
        start = _fastica(single, start, steps, 1e-4, lambda: None).unmixing
        del single
    _, unmixing, _, last = picard(
        white,
        fun=_LogCosh(tick),
        check_fun=False,
        ortho=False,
        extended=extended,
        whiten=False,
        centering=False,
        w_init=start,
        max_iter=max_iter,
        tol=TOLERANCE,
        return_n_iter=True,
    )
    return Solution(unmixing, last + 1, last + 1 < max_iter)


class _Shuffler(np.random.Generator):
    """Reports the passes of MNE's Infomax, which shuffles the samples before each."""

    tick: Tick
    n_samples: int
    passes = 0

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if size == self.n_samples:
            self.passes += 1
            self.tick()
        return super().uniform(low, high, size)


def _infomax(
    white: Array,
    start: Array,
    extended: bool,
    max_iter: int,
    rng: np.random.Generator,
    tick: Tick,
) -> Solution:
    infomax = mne.preprocessing.infomax
    shuffler = _Shuffler(rng.bit_generator)
    shuffler.tick, shuffler.n_samples = tick, white.shape[1]
    seed = "rng" if "rng" in inspect.signature(infomax).parameters else "random_state"
    unmixing, n_iter = infomax(
        np.ascontiguousarray(white.T),
        weights=start,
        extended=extended,
        max_iter=max_iter,
        use_bias=False,
        n_small_angle=None,
        return_n_iter=True,
        **{seed: shuffler},
    )
    # MNE returns max_iter whether or not it has converged, so look at the gradient.
    sources = unmixing @ white
    if extended:
        signs = np.sign(kurtosis(sources, axis=1) + 0.02)[:, None]
        score = sources + signs * np.tanh(sources)
    else:
        score = np.tanh(sources / 2)
    gradient = score @ sources.T / white.shape[1] - np.eye(len(white))
    settled = np.median(np.abs(gradient).max(1)) < 0.5 / np.sqrt(white.shape[1])
    return Solution(unmixing, shuffler.passes or n_iter, bool(settled))


def resample(white: Array, block: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw blocks of samples with replacement, and whiten them again.

    Returns the new samples and the matrix that whitened them.
    """
    n_samples = white.shape[1]
    starts = rng.integers(n_samples, size=-(-n_samples // block))
    index = (starts[:, None] + np.arange(block)).ravel()[:n_samples] % n_samples
    drawn = white[:, index]
    drawn -= drawn.mean(1, keepdims=True)
    values, vectors = np.linalg.eigh(drawn @ drawn.T / n_samples)
    # A component that is one brief event can be missing from the draw.
    whitener = vectors / np.sqrt(np.maximum(values, 1e-10)) @ vectors.T
    return whitener @ drawn, whitener


def stability_scores(unmixings: Array) -> Array:
    """Score the first run's components, from runs × components × whitened axes.

    The score is Icasso's index of the component's cluster, times the share of the
    runs that are in that cluster.
    """
    n_runs, n_components, _ = unmixings.shape
    rows = np.concatenate(list(unmixings))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    similarity = np.minimum(np.abs(rows @ rows.T), 1)
    labels = AgglomerativeClustering(
        n_components, metric="precomputed", linkage="average"
    ).fit_predict(1 - similarity)
    scores = np.zeros(n_components)
    for component, label in enumerate(labels[:n_components]):
        inside = labels == label
        if (size := inside.sum()) > 1:
            within = (similarity[inside][:, inside].sum() - size) / (size * (size - 1))
            between = similarity[inside][:, ~inside].mean()
            share = inside.reshape(n_runs, -1).any(1).mean()
            scores[component] = max(within - between, 0) * share
    return scores
