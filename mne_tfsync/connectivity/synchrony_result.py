"""The result of scalp synchrony, with its figures."""

from typing import Any

import numpy as np

from ..results.fields import Companion, Detail
from ..results.result import Result
from ..results.tfr import make_tfr
from ..results.windows import plot_topomaps, window
from ..utils import fill_docstring, masked_mean
from ..utils.typing import Array, Numbers
from ..viz.figures import Limits, finish, get_axes
from ..viz.lines import draw_phases


class Synchrony(Result):
    """Local synchrony on the axes [epoch,] channel, freq, time.

    It has all that :class:`Result` has. ``plot()`` draws the global time-frequency
    map, and ``plot("Pz")`` that channel's own.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_bursts(rng=0)
    >>> synchrony = tfs.compute_synchrony(raw, [3, 6, 10.5], n_cycles=5)
    >>> type(synchrony.local).__name__, synchrony.global_mean.shape
    ('RawTFR', (3, 1250))
    >>> figure = synchrony.plot_topomap(bands="sleep", show=False)
    """

    _phases = Companion()
    _order_parameter = Companion(averaged=True)
    #: What an MNE container needs to know of the valid cells.
    _edges = Detail[dict[str, Any]]()
    _from_raw = Detail[bool]()

    @property
    def local(self) -> Any:
        """The local values as a new MNE TFR, so that MNE's own plots draw them."""
        if self.dims[-3:] != ("channel", "freq", "time"):
            raise AttributeError(
                f"An MNE TFR needs channels, frequencies and times, not {self.dims}. "
                "Use .data, or take .local before averaging."
            )
        kind = "Epochs" if self._trials else "Raw" if self._from_raw else "Evoked"
        note = {"quantity": self.quantity, "unit": self._unit, "params": self.params}
        return make_tfr(
            kind,
            self.data.copy(),
            self.info,
            self.times,
            self.freqs,
            self.info["sfreq"],
            note | self._edges,
            self._trials,
            self.valid,
            method=self.params["method"],
        )

    @property
    def global_mean(self) -> Array:
        """The mean of the local values over the channels, as [epoch ×] freq × time."""
        if "channel" not in self.dims:
            return self.data
        return masked_mean(self.data, self.dims.index("channel"))

    @property
    def order_parameter(self) -> Array:
        """The length of the channels' mean unit phasor, shaped as ``global_mean``.

        It is 1 when all are in phase. Coherence has no phases, so for it this is NaN.
        """
        order = self._order_parameter
        if order is None:
            return np.full_like(self.global_mean, np.nan)
        return (
            masked_mean(order, self.dims.index("channel"))
            if "channel" in self.dims
            else order
        )

    @property
    def chance(self) -> Array:
        """The mean of a local value on independent noise. It broadcasts to ``data``."""
        return self._spread(self._chance)

    @fill_docstring
    def plot_topomap(
        self,
        *,
        bands: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        vlim: Limits = (0, 1),
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw the local values on the head (Kim, Fig. 3).

        Parameters
        ----------
        bands : str | dict | None
            Draw one map for each of these bands. None draws one map.
        {band_window}
        {colours}
        {figure}
        """
        return plot_topomaps(
            window(self, fmin, fmax, tmin, tmax), bands, None, vlim, cmap, axes, show
        )

    @fill_docstring
    def plot_phases(
        self,
        freqs: Numbers | None = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw every channel's phase over time (Kim, Fig. 2B).

        Traces that lie on each other are synchronous. Channels whose local value is
        mostly below 0.4 are coloured and named.

        Parameters
        ----------
        freqs : float | array-like | None
            One panel is drawn for the frequency nearest to each. None is up to three.
        tmin, tmax : float | None
            The times to draw, in seconds.
        {figure}
        """
        if self._phases is None or ("epoch" in self.dims and self.shape[0] > 1):
            raise ValueError(
                'Phase traces need method="phase" and one epoch, such as result[0], '
                "before any averaging."
            )
        view = window(self, None, None, tmin, tmax)
        rows = np.unique(np.linspace(0, len(self.freqs) - 1, 3).round().astype(int))
        if freqs is not None:
            rows = np.abs(self.freqs - np.array(freqs, float, ndmin=1)[:, None]).argmin(
                1
            )
        figure, axes = get_axes(axes, len(rows), 1, (9.0, 1.9), sharex=True)
        phases, local = (x.reshape(view.shape[-3:]) for x in (view._phases, view.data))
        colours: dict[int, str] = {}
        for axis, row in zip(axes, rows, strict=True):
            apart = np.flatnonzero(masked_mean(local[:, row], 1) < 0.4)[:8]
            for channel in apart:
                colours.setdefault(channel, f"C{len(colours) % 10}")
            draw_phases(
                axis,
                view.times,
                phases[:, row],
                {k: self.ch_names[k] for k in apart},
                colours,
            )
            axis.set_ylabel(f"Phase at\n{self.freqs[row]:.3g} Hz (rad)")
        axes[-1].set_xlabel("Time (s)")
        return finish(figure, show)
