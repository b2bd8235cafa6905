"""Labelled values: axes, selection, averages, tables and files."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import mne
import numpy as np

from ..kernels.significance import fdr
from ..recording.channels import DIMENSIONLESS, format_unit, pick_channels, single_type
from ..recording.trials import Trials
from ..utils import check_number, check_option, name_list, warn
from ..utils.typing import Array, PathLike, Picks
from .files import write_state
from .plots import plot_result
from .tables import html_table, tidy_frame

FREQ_DIMS = ("freq", "f1", "f2")


class Result:
    """Values on named axes, with the settings that made them.

    This is what all result classes share. Get one from a ``compute_*`` function or
    from :func:`read_result`; the constructor is not part of the public interface.

    Attributes
    ----------
    data : array
        The values, with the axes of ``dims``. What was not computed is NaN.
    dims : tuple of str
        The name of each axis.
    info : mne.Info
        The channels, with the caller's labels.
    params : dict
        The function and its settings, the seed included.
    quantity : str
        What the values are, as figures label them.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> epochs = tfs.simulation.simulate_coupled_signals(rng=0)
    >>> result = tfs.compute_coherence(epochs, fmax=50)
    >>> result.dims
    ('pair', 'freq')
    >>> result.copy().crop(fmin=8, fmax=13).average("freq").dims
    ('pair',)
    """

    #: Companion arrays that are averaged with the data. The others are dropped.
    _averaged: tuple[str, ...] = ("chance",)

    def __init__(
        self,
        data: Array,
        info: mne.Info,
        dims: Sequence[str],
        *,
        axes: Mapping[str, Any],
        quantity: str,
        params: Mapping[str, Any],
        unit: str = DIMENSIONLESS,
        trials: Trials | None = None,
        arrays: Mapping[str, Array] | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> None:
        # `axes` labels each dim but "channel" and "epoch", which `info` and `trials`
        # do. `unit` has {} for the channels' unit. `arrays` broadcast against the
        # data and are cut with it; `extras` are only kept and saved.
        self.data, self.info, self.dims = data, info, tuple(dims)
        self.quantity, self.params = quantity, dict(params)
        self._axes = {dim: axes[dim] for dim in self.dims if dim in axes}
        self._unit = unit
        self._trials = trials if "epoch" in self.dims else None
        self._arrays = {
            name: np.reshape(
                array, (1,) * (data.ndim - np.ndim(array)) + np.shape(array)
            )
            for name, array in (arrays or {}).items()
        }
        self._extras = dict(extras or {})

    @property
    def ch_names(self) -> list[str]:
        """The channels' labels."""
        return list(self.info["ch_names"])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``data``."""
        return self.data.shape

    @property
    def unit(self) -> str:
        """The SI unit of ``data``, for each sensor type if they differ."""
        return format_unit(self._unit, self.info)

    @property
    def freqs(self) -> Any:
        """The frequencies in Hz, or None if there is no such axis."""
        return next((self._axes[dim] for dim in FREQ_DIMS if dim in self._axes), None)

    @property
    def times(self) -> Any:
        """The times in seconds, or None if there is no such axis."""
        return self._axes.get("time")

    @property
    def valid(self) -> Array:
        """Whether each cell is clear of edges and gaps. It broadcasts to ``data``."""
        stored = self._arrays.get("valid", np.ones((1,) * self.data.ndim, bool))
        return self._spread(stored)

    @property
    def pvalues(self) -> Any:
        """Each cell's own p-value: NaN where not tested, and None without a test."""
        return self._arrays.get("pvalues")

    @property
    def pvalues_corrected(self) -> Any:
        """The p-values for the whole family of cells, by the maximum statistic."""
        return self._arrays.get("pvalues_corrected")

    @property
    def events(self) -> Any:
        """The events of a result per epoch, or else None."""
        return self._trials.events if self._trials else None

    @property
    def event_id(self) -> Any:
        """The names of the events of a result per epoch, or else None."""
        return self._trials.event_id if self._trials else None

    @property
    def metadata(self) -> Any:
        """The metadata of a result per epoch, or else None."""
        return self._trials.metadata if self._trials else None

    def significant(
        self, alpha: float = 0.05, *, correction: str | None = "max"
    ) -> Array:
        """Tell which cells pass the test.

        Parameters
        ----------
        alpha : float
            The level. A cell passes when p ≤ ``alpha``.
        correction : "max" | "fdr" | "none" | None
            ``"max"`` holds the chance of any false finding to ``alpha``, over all
            the cells that were tested. ``"fdr"`` holds the expected share of false
            findings (Benjamini–Hochberg), over the cells that are in the result now.

        Returns
        -------
        array of bool
            The shape of ``data``. Cells that were not tested are False.
        """
        check_number("alpha", alpha, 0, 1)
        check_option("correction", correction, ("max", "fdr", "none", None))
        if self.pvalues is None:
            raise ValueError(
                "This result has no p-values. Compute it with n_surrogates=500 or so, "
                "and do not average it afterwards."
            )
        warn_if_too_few(self._extras["n_draws"], alpha)
        if correction == "max":
            return self.pvalues_corrected <= alpha
        return (fdr(self.pvalues) if correction == "fdr" else self.pvalues) <= alpha

    def get_data(self) -> Array:
        """Return a copy of ``data``."""
        return self.data.copy()

    def copy(self) -> Self:
        """Return a copy that shares nothing."""
        return copy.deepcopy(self)

    def crop(
        self,
        tmin: float | None = None,
        tmax: float | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
    ) -> Self:
        """Keep a span of times and frequencies, in place.

        Parameters
        ----------
        tmin, tmax : float | None
            The first and last time, in seconds. The nearest times are kept.
        fmin, fmax : float | None
            The lowest and highest frequency, in Hz, both included.

        Returns
        -------
        Result
            This object. Corrected p-values still refer to the whole family.
        """
        kept = self._span(("time",), tmin, tmax) | self._span(FREQ_DIMS, fmin, fmax)
        for dim, index in kept.items():
            self._take(dim, index)
        return self

    def pick(self, picks: Picks) -> Self:
        """Keep some channels, or the pairs among them, in place.

        Parameters
        ----------
        picks : str | list | slice
            Channel names, types or indices, as in MNE.

        Returns
        -------
        Result
            This object.
        """
        index = pick_channels(self.info, picks)
        if "pair" in self.dims:
            names = {self.ch_names[k] for k in index}
            rows = [
                k for k, pair in enumerate(self._axes["pair"]) if set(pair) <= names
            ]
            if not rows:
                raise ValueError(
                    f"No pair has both its channels among {name_list(sorted(names))}. "
                    "Pick the two channels of at least one pair."
                )
            self._take("pair", np.array(rows))
        elif "channel" in self.dims:
            self._take("channel", index)
        self.info = mne.pick_info(self.info, index, verbose=False)
        return self

    def average(self, dim: str | Sequence[str] | None = None) -> Self:
        """Average the valid cells along some axes.

        Parameters
        ----------
        dim : str | list of str | None
            Names from ``dims``. None is the first that the result has of epoch,
            time, freq, pair and channel.

        Returns
        -------
        Result
            A new result without those axes, and without p-values.
        """
        if dim is None:
            order = ("epoch", "time", "freq", "pair", "channel", *self.dims, "epoch")
            dim = next((name for name in order if name in self.dims), "epoch")
        names = [dim] if isinstance(dim, str) else list(dim)
        # MNE's own average takes "epochs", "freqs" and "times".
        dims = [check_option("dim", d.removesuffix("s"), self.dims) for d in names]
        if "channel" in dims and "{}" in self._unit:
            single_type(self.info)
        axes = tuple(self.dims.index(name) for name in dims)
        if "time" in dims:
            self._check_some_valid()
        used = self.valid & np.isfinite(self.data)
        count = used.sum(axes)

        def mean(array: Array) -> Array:
            total = np.broadcast_to(array, self.shape).sum(axes, where=used)
            with np.errstate(invalid="ignore"):
                return np.asarray(total / count, dtype=array.dtype)

        arrays = {k: mean(v) for k, v in self._arrays.items() if k in self._averaged}
        arrays["valid"] = np.any(self._arrays.get("valid", used), axes)
        return self._rebuild(
            data=mean(self.data),
            dims=[name for name in self.dims if name not in dims],
            arrays=arrays,
            params=self.params
            | {"averaged": [*self.params.get("averaged", []), *dims]},
        )

    def to_data_frame(self) -> Any:
        """Return a tidy table.

        Returns
        -------
        pandas.DataFrame
            One row a cell: its labels, its ``value`` in ``unit``, and what else the
            result holds for it, such as ``valid`` and ``pvalues``.
        """
        labels: list[dict[str, Any]] = []
        for dim in self.dims:
            names = self._labels(dim)
            if dim == "epoch" and self._trials:
                labels.append({"epoch": names, "condition": self._trials.conditions})
            elif dim == "pair":
                first, second = zip(*names, strict=True)
                labels.append({"first": first, "second": second})
            else:
                labels.append({dim: names})
        return tidy_frame(labels, {"value": self.data, **self._arrays})

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file that :func:`read_result` opens.

        Parameters
        ----------
        fname : path-like
            The file, usually ``*.h5``. It is written whole or not at all.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_state(fname, type(self).__name__, self._to_file(), overwrite)

    def plot(
        self,
        picks: Any = None,
        *,
        alpha: float | None = None,
        vlim: tuple[float | None, float | None] = (None, None),
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw the values as a map or as lines, whichever suits their axes.

        Epochs are averaged, edge cells are shaded and the chance level is marked.
        Complex values are drawn as their magnitude.

        Parameters
        ----------
        picks : str | list | tuple | None
            The channels, or for pair measures one pair or a list of pairs. A map of
            several shows their mean. None is all pairs, or all channels of the first
            sensor type.
        alpha : float | None
            The corrected level at which cells are outlined. None is 0.05 if the
            result has p-values and one channel or pair is drawn.
        vlim : tuple
            The limits of the colour scale or of the value axis, in the unit that the
            figure shows (µV, not V).
        cmap : str | Colormap | None
            The colour map.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        return plot_result(self, picks, alpha, vlim, cmap, axes, show)

    def __getitem__(self, item: Any) -> Self:
        """Select epochs by name, metadata query or index, as on Epochs."""
        if self._trials is None:
            raise TypeError(
                f"This result has no epoch axis (its axes are {self.dims}). Select "
                "the epochs before computing, or index .data."
            )
        return self._rebuild()._take("epoch", self._trials.find(item))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {', '.join(self._summary().values())}>"

    def _repr_html_(self) -> str:
        rows = self._summary() | {"Channels": name_list(self.ch_names)}
        return html_table(type(self).__name__, rows)

    def _summary(self) -> dict[str, str]:
        sizes = [f"{n} {dim}" for n, dim in zip(self.shape, self.dims, strict=True)]
        rows = {"Quantity": f"{self.quantity} ({self.unit})"}
        rows["Axes"] = " × ".join(sizes) or "one value"
        if self.freqs is not None:
            rows["Frequencies"] = f"{self.freqs[0]:.4g} to {self.freqs[-1]:.4g} Hz"
        if self.times is not None:
            rows["Times"] = f"{self.times[0]:.5g} to {self.times[-1]:.5g} s"
        if self.pvalues is not None:
            rows["Test"] = f"p-values from {self._extras['n_draws']} draws"
        return rows

    def _state(self) -> dict[str, Any]:
        return {
            "data": self.data,
            "info": self.info,
            "dims": self.dims,
            "axes": self._axes,
            "quantity": self.quantity,
            "params": self.params,
            "unit": self._unit,
            "trials": self._trials,
            "arrays": self._arrays,
            "extras": self._extras,
        }

    def _to_file(self) -> dict[str, Any]:
        return self._state() | {"trials": self._trials and vars(self._trials)}

    @classmethod
    def _from_file(cls, state: dict[str, Any]) -> Self:
        return cls(**state | {"trials": state["trials"] and Trials(**state["trials"])})

    def _rebuild(self, **changes: Any) -> Self:
        """Return a result of this class with some of its state replaced.

        The data and companion arrays that are not replaced are shared, not copied.
        """
        state = self._state() | changes
        shared = {key: state.pop(key) for key in ("data", "arrays")}
        return type(self)(**shared, **copy.deepcopy(state))

    def _labels(self, dim: str) -> Any:
        if dim == "epoch" and self._trials:
            return self._trials.selection
        return self.ch_names if dim == "channel" else self._axes[dim]

    def _spread(self, array: Array) -> Array:
        """Drop the leading axes along which a companion array does not vary."""
        rows = sum(dim in ("epoch", "pair", "channel", "kind") for dim in self.dims)
        first = next((k for k in range(rows) if array.shape[k] > 1), rows)
        return np.broadcast_to(array.reshape(array.shape[first:]), self.shape[first:])

    def _take(self, dim: str, index: Array) -> Self:
        """Keep some entries of an axis, in place. ``pick`` alone changes ``info``."""
        axis, size = self.dims.index(dim), self.shape[self.dims.index(dim)]
        self.data = self.data.take(index, axis)
        self._arrays = {
            name: array.take(index, axis) if array.shape[axis] == size else array
            for name, array in self._arrays.items()
        }
        if dim == "epoch" and self._trials:
            self._trials = self._trials.take(index)
        elif isinstance(labels := self._axes.get(dim), list):
            self._axes[dim] = [labels[k] for k in index]
        elif labels is not None:
            self._axes[dim] = labels[index]
        return self

    def _span(
        self, dims: Iterable[str], low: float | None, high: float | None
    ) -> dict[str, Array]:
        """Return, for those of ``dims`` that the result has, the entries to keep."""
        if low is None and high is None:
            return {}
        kept = {
            d: span_index(self._axes[d], low, high, d) for d in dims if d in self.dims
        }
        if not kept:
            names = "tmin and tmax" if "time" in dims else "fmin and fmax"
            raise ValueError(
                f"This result has the axes {self.dims}, so {names} do not apply. Pass "
                "them when computing it."
            )
        return kept

    def _check_some_valid(self) -> None:
        """Refuse an average over times in which a frequency has only edge cells."""
        valid = np.broadcast_to(self.valid, self.shape)
        others = tuple(k for k, dim in enumerate(self.dims) if dim != "freq")
        if not (some := valid.any(others)).all():
            where = (
                f" at {name_list(self.freqs[~some].round(2))} Hz" if some.ndim else ""
            )
            raise ValueError(
                f"No cell from {self.times[0]:g} to {self.times[-1]:g} s is "
                f"valid{where}: all lie near an edge or in a gap. Use times further "
                "from the edges, higher frequencies or fewer cycles."
            )


def span_index(values: Array, low: float | None, high: float | None, dim: str) -> Array:
    """Return the indices from ``low`` to ``high``, to the nearest step for times."""
    step = np.diff(values).min() if len(values) > 1 else 1e-3
    slack = step * (0.499 if dim == "time" else 1e-6)
    inside = np.ones(len(values), bool)
    if low is not None:
        inside &= values >= low - slack
    if high is not None:
        inside &= values <= high + slack
    if not inside.any():
        name, unit = ("times", "s") if dim == "time" else ("frequencies", "Hz")
        raise ValueError(
            f"No {name} lie between {low} and {high} {unit}. They run from "
            f"{values[0]:g} to {values[-1]:g} {unit}."
        )
    return np.flatnonzero(inside)


def warn_if_too_few(n_draws: int, alpha: float = 0.05) -> None:
    """Warn when no p-value from so few surrogates or permutations can pass."""
    if 1 / (1 + n_draws) > alpha:
        warn(
            f"With {n_draws} surrogates or permutations the smallest p-value is "
            f"{1 / (1 + n_draws):.3g}, so nothing can reach alpha={alpha:g}. That "
            f"takes at least {int(np.ceil(1 / alpha)) - 1}, and data enough for them "
            "to differ."
        )
