"""The maps of independent components."""

from collections.abc import Sequence
from typing import Any, NoReturn, Self

import mne
import numpy as np
import pandas as pd

from ..recording.reader import Recording, check_inst
from ..results.fields import Companion, Detail
from ..results.result import Result
from ..utils import keeps_log_level, name_list, use_log_level, verbose
from ..utils.typing import Array, Verbose
from . import dipoles, location, plots
from .container import build_ica, ica_state

Indices = int | Sequence[int] | Array | None


def check_indices(name: str, wanted: Indices, count: int, n_default: int) -> Array:
    """Return indices below ``count``. None is the first ``n_default``."""
    index = np.arange(count)[:n_default] if wanted is None else np.atleast_1d(wanted)
    whole = index.ndim == 1 and index.size and index.dtype.kind in "iu"
    if not whole or index.min() < 0 or index.max() >= count:
        raise ValueError(
            f"{name} must be one or more indices from 0 to {count - 1}, not {wanted!r}."
        )
    return index


class ICAMaps(Result):
    """The maps of independent components, from :func:`compute_ica_maps`.

    Peaks, focality and explained variance describe the channels that the result
    has, so they follow ``pick``. With several sensor types, a component's peak and
    focality are those of the type that it explains most of.

    Attributes
    ----------
    data : array, components × channels
        The maps, in the channels' units, for sources of unit variance. A channel
        that was left out of the fit is NaN.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw, mixing, sources = tfs.simulation.simulate_mixed_sources(rng=0)
    >>> maps = tfs.compute_ica_maps(raw, len(sources), rng=0, verbose="error")
    >>> nearest = maps.find(near="Cz")[0]
    >>> cleaned = maps.ica.apply(raw.copy(), exclude=[nearest], verbose="error")
    >>> figure = maps.plot(nearest, show=False)
    """

    _channel_variance = Companion()
    _ica = Detail[Any]()
    #: For compensated MEG, the Info with the reference channels that picking drops.
    _compensation = Detail[mne.Info | None]()
    _rank = Detail[int | None]()
    _converged = Detail[bool | None]()
    _stability = Detail[Array | None]()
    _kurtosis = Detail[Array]()
    _eye_reasons = Detail[list[str]]()

    @property
    def ica(self) -> Any:
        """The fitted ``mne.preprocessing.ICA``, in the order and sign of the maps."""
        return self._ica

    @property
    def rank(self) -> int | None:
        """The rank of the data, or None for an ICA that came fitted."""
        return self._rank

    @property
    def converged(self) -> bool | None:
        """Whether the solver converged, or None for an ICA that came fitted."""
        return self._converged

    @property
    def explained_variance(self) -> Array:
        """Each component's Σ map² / Σ channel variance, averaged over sensor types."""
        shares = location.variance_shares(self.data, self.info, self._variances)
        return np.mean(list(shares.values()), axis=0)

    @property
    def kurtosis(self) -> Array:
        """Each source's excess kurtosis: above 0 if peaked, below 0 if flat-topped."""
        return self._kurtosis

    @property
    def stability(self) -> Any:
        """How well each component recurs, from 0 to 1, or None with ``n_runs=1``."""
        return self._stability

    @property
    def peak_channels(self) -> list[str]:
        """The channel at which each map is largest."""
        return [self.ch_names[k] for k in self._peaks]

    @property
    def peak_positions(self) -> Array:
        """The peak of each interpolated map: x, y, z in metres, in head coordinates.

        It is NaN where the peak channel has no position.
        """
        return location.peak_positions(self.data, self.info, self._peaks)

    @property
    def focality(self) -> Array:
        """(N − n) / (N − 1) for N channels, with n = (Σ map²)² / Σ map⁴.

        It is 1 for a map on one channel, and 0 for one of equal size at all.
        """
        return location.focality(self.data, self.info, self._peaks)

    @property
    def eye_reasons(self) -> list[str]:
        """Why each component looks like eye activity, or "" if it does not."""
        return list(self._eye_reasons)

    @property
    def eye_components(self) -> list[int]:
        """The likely eye components, as ``ica.apply`` takes them in ``exclude``."""
        return [k for k, reason in enumerate(self.eye_reasons) if reason]

    @property
    def _variances(self) -> Array:
        return self._channel_variance[0]

    @property
    def _peaks(self) -> Array:
        return location.peak_indices(self.data, self.info, self._variances)

    def find(self, near: Any) -> list[int]:
        """Rank the components by how well they sit at a site.

        With g(r) = exp(−r² / 2σ²) and σ = 4 cm, the score is g(the peak's distance)
        times Σ g(a channel's distance)·map² / Σ map².

        Parameters
        ----------
        near : str | array
            A channel, a 10-05 site such as ``"Cz"``, or x, y and z in metres.

        Returns
        -------
        list of int
            Every component, the best first. Even the best may be far from the site:
            ``to_data_frame(near=...)`` has the scores and the distances.
        """
        return np.argsort(-self._site_scores(near)[0], kind="stable").tolist()

    def _site_scores(self, near: Any) -> tuple[Array, Array]:
        site = location.locate_site(self.info, near)
        return location.site_scores(self.data, self.info, self._peaks, site)

    @verbose
    def fit_dipoles(
        self,
        components: Indices = None,
        *,
        ch_type: str | None = None,
        bem: Any = None,
        trans: Any = None,
        verbose: Verbose = None,
    ) -> Any:
        """Fit one current dipole to each map, with ``mne.fit_dipole``.

        EEG maps are taken to the average reference first. For CTF data, the forward
        model has the data's compensation grade.

        Parameters
        ----------
        components : int | list of int | None
            The components. None is all.
        ch_type : "eeg" | "mag" | "grad" | None
            The sensors to fit. None is all of these together.
        bem : mne.bem.ConductorModel | path-like | None
            The head model. None is MNE's four-layer sphere, fitted to the head.
        trans : mne.transforms.Transform | path-like | None
            From head to MRI coordinates, for a model that is not a sphere.
        verbose : bool | str | int | None
            MNE's log level during the call.

        Returns
        -------
        mne.Dipole
            One entry a component, in the order asked for: ``pos`` in metres, in
            head coordinates, and ``gof``, the percentage of the map explained.
        """
        rows = check_indices("components", components, *self.shape[:1] * 2)
        return dipoles.fit_dipoles(
            self.data[rows], self.info, self._compensation, ch_type, bem, trans
        )

    def get_sources(self, inst: Any) -> Any:
        """Return the components' time courses in a recording.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            Data with the channels of the fit.

        Returns
        -------
        mne.io.Raw | mne.Epochs
            The channels ``ICA000``, ``ICA001`` and so on, which have unit variance
            on the fitted data. An annotation on a fitted channel covers them all.
        """
        kind = check_inst(inst)
        if missing := [name for name in self.ica.ch_names if name not in inst.ch_names]:
            raise ValueError(f"The data lack fitted channels: {name_list(missing)}.")
        with use_log_level("error"), np.errstate(invalid="ignore"):
            inst = inst.copy().load_data().pick(self.ica.ch_names)
            inst.info["bads"] = []
            if kind == "Raw":
                # pick() has dropped the annotations that are on other channels.
                inst.annotations.ch_names.fill(())
            return self.ica.get_sources(inst)

    @keeps_log_level
    def to_evoked(self) -> Any:
        """Return the maps as an MNE Evoked.

        Returns
        -------
        mne.Evoked
            Component k is at the time k seconds. Channels without a map are bad.
            Compensated MEG also gets its reference channels, as zeros, since a
            forward model needs them.
        """
        return dipoles.as_evoked(self.data, self.info, self._compensation)

    def to_data_frame(self, *, near: Any = None) -> Any:
        """Return a table with one row a component.

        Parameters
        ----------
        near : str | array | None
            A site, as for :meth:`find`. It adds ``score`` and ``distance`` (m).

        Returns
        -------
        pandas.DataFrame
            ``component``, ``explained_variance``, ``kurtosis``, ``ch_type``,
            ``peak_channel``, ``peak_value`` (in ``unit``), ``peak_x``, ``peak_y``,
            ``peak_z`` (m), ``focality``, ``stability``, ``eye`` and ``eye_reason``.
        """
        rows, peaks = np.arange(len(self.data)), self._peaks
        columns = {
            "component": rows,
            "explained_variance": self.explained_variance,
            "kurtosis": self.kurtosis,
            "ch_type": np.array(self.info.get_channel_types())[peaks],
            "peak_channel": self.peak_channels,
            "peak_value": self.data[rows, peaks],
            **{
                f"peak_{a}": v
                for a, v in zip("xyz", self.peak_positions.T, strict=True)
            },
            "focality": self.focality,
            "stability": np.nan if self.stability is None else self.stability,
            "eye": [bool(reason) for reason in self.eye_reasons],
            "eye_reason": self.eye_reasons,
        }
        if near is not None:
            columns["score"], columns["distance"] = self._site_scores(near)
        return pd.DataFrame(columns)

    def average(self, dim: str | Sequence[str] | None = None) -> NoReturn:
        """Refuse, because the mean of different components has no meaning."""
        raise ValueError(
            "Component maps cannot be averaged: each is a different source, of "
            "arbitrary sign. For a mean over subjects, use "
            "match_components(list_of_maps).mean_maps."
        )

    @keeps_log_level
    def plot(  # type: ignore[override]
        self,
        components: Indices = None,
        *,
        ch_type: str | None = None,
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw a grid of contour maps, each with a star at its peak.

        A title gives the peak channel, the explained variance and any eye flag.
        Gradiometers are drawn as the root mean square of each pair.

        Parameters
        ----------
        components : int | list of int | None
            The components. None is the first 20.
        ch_type : "eeg" | "csd" | "mag" | "grad" | None
            The sensors. None draws one map for each type.
        cmap : str | Colormap | None
            The colour map.
        axes : list of matplotlib.axes.Axes | None
            Where to draw: one for each map.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        rows = check_indices("components", components, len(self.data), 20)
        return plots.plot_maps(self, rows, ch_type, cmap, axes, show)

    @keeps_log_level
    def plot_sources(
        self,
        inst: Any,
        components: Indices = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        ch_type: str | None = None,
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw maps beside their time courses, which are blank in BAD spans.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            Data with the channels of the fit. Epochs are drawn end to end.
        components : int | list of int | None
            The components. None is the first 6.
        tmin, tmax : float | None
            The span to draw, in seconds.
        ch_type : "eeg" | "csd" | "mag" | "grad" | None
            The sensors. None draws one map for each type.
        cmap : str | Colormap | None
            The colour map.
        axes : array of matplotlib.axes.Axes | None
            Where to draw: for each component, its maps and then its time course.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        rows = check_indices("components", components, len(self.data), 6)
        sources = Recording(self.get_sources(inst), rows, tmin, tmax)
        return plots.plot_time_courses(self, sources, rows, ch_type, cmap, axes, show)

    def _summary(self) -> dict[str, str]:
        rows = super()._summary() | {"Method": self.ica.method}
        if self.converged is False:
            rows["Method"] += " (not converged)"
        if self.eye_components:
            rows["Flags"] = f"likely eyes: {name_list(self.eye_components)}"
        return rows

    def _to_file(self) -> dict[str, Any]:
        extras = self._details() | {"ica": ica_state(self.ica)}
        return super()._to_file() | {"extras": extras}

    @classmethod
    def _from_file(cls, state: dict[str, Any]) -> Self:
        extras = state["extras"] | {"ica": build_ica(state["extras"]["ica"])}
        return super()._from_file(state | {"extras": extras})
