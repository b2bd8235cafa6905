"""Correlation dimensions, with the curves behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..recording.channels import pick_channels
from ..results.fields import Detail
from ..results.result import Result
from ..utils.typing import Array, Picks
from ..viz.figures import finish, get_axes

# Local slopes are taken over this many radii to each side: half an octave in all.
_REACH = 2
_MOST_ROWS = 4


class CorrelationDimension(Result):
    """Correlation dimensions, from :func:`compute_correlation_dimension`.

    Attributes
    ----------
    data : array, one per channel
        Where ``saturated``, the median slope of the plateau. Elsewhere the slope at
        the highest embedding that has a scaling region, which is only a lower bound,
        or NaN if none has.

    Examples
    --------
    >>> import mne, numpy as np
    >>> import mne_tfsync as tfs
    >>> noise = np.random.default_rng(0).standard_normal((1, 2000))
    >>> raw = mne.io.RawArray(noise, mne.create_info(1, 250, "eeg"), verbose=False)
    >>> result = tfs.compute_correlation_dimension(raw, verbose="error")
    >>> result.reasons[0].split(":")[0]
    'not saturated'
    """

    #: Each channel's curves and settings, by its name.
    _channels = Detail[dict[str, dict[str, Any]]]()
    _radii = Detail[Array]()

    def _each(self, key: str) -> Array:
        return np.array([self._channels[name][key] for name in self.ch_names])

    @property
    def saturated(self) -> Array:
        """Whether each channel's slope stops rising with the embedding."""
        return self._valid

    @property
    def reasons(self) -> list[str]:
        """Why each channel is not saturated or has no value, or "" if all is well."""
        return self._each("reason").tolist()

    @property
    def lag(self) -> Array:
        """Each channel's delay, in samples. It is NaN for a flat channel."""
        return self._each("lag")

    @property
    def theiler(self) -> Array:
        """Each channel's Theiler window, in samples. It is NaN for a flat channel."""
        return self._each("theiler")

    @property
    def n_points(self) -> Array:
        """The number of delay vectors used for each channel."""
        return self._each("n_points")

    @property
    def embeddings(self) -> Array:
        """The embedding dimensions that were tried."""
        return np.array(self.params["dims"])

    @property
    def radii(self) -> Array:
        """The radii of the correlation sums, in standard deviations of the channel."""
        return self._radii

    @property
    def correlation_sums(self) -> Array:
        """C(r), as channels × embeddings × radii."""
        return self._each("sums")

    @property
    def local_slopes(self) -> Array:
        """The slope of log C over half an octave, as channels × embeddings × radii."""
        sums = self.correlation_sums
        y, x = np.log(np.where(sums > 0, sums, np.nan)), np.log(self.radii)
        slopes, gap = np.full(y.shape, np.nan), 2 * _REACH
        rise = y[..., gap:] - y[..., :-gap]
        slopes[..., _REACH:-_REACH] = rise / (x[gap:] - x[:-gap])
        return slopes

    @property
    def slopes(self) -> Array:
        """The slope in each scaling region, as channels × embeddings, or NaN."""
        return self._each("regions")[..., 0]

    @property
    def scaling_regions(self) -> Array:
        """The lowest and highest radius fitted, as channels × embeddings × 2."""
        return self._each("regions")[..., 1:]

    @property
    def _is_lower_bound(self) -> Array:
        return ~self.saturated & np.isfinite(self.data)

    def average(self, dim: str | Sequence[str] | None = None) -> Any:
        """Average the channels that saturate.

        Parameters
        ----------
        dim : "channel" | None
            The only axis.

        Returns
        -------
        Result
            One value, without the curves.
        """
        if not self.saturated.any():
            raise ValueError(
                "No channel saturates, so there is no dimension to average. The values "
                "in .data are lower bounds, and .reasons says why."
            )
        return Result(self.data, valid=self._valid, **self._description()).average(dim)

    def to_data_frame(self) -> Any:
        """Return a table with one row a channel.

        Returns
        -------
        pandas.DataFrame
            ``channel``, ``value``, ``saturated``, the ``embedding`` that gave the
            value with its scaling region ``radius_low`` to ``radius_high``, ``lag``,
            ``theiler``, ``n_points``, ``reason``, and ``lower_bound``, which is True
            where the value is no more than that.
        """
        chosen = self._each("embedding")
        # A channel without a value has NaN at every embedding, so any will do.
        place = (chosen[:, None] == self.embeddings).argmax(1)
        low, high = self.scaling_regions[np.arange(len(place)), place].T
        return pd.DataFrame(
            {
                "channel": self.ch_names,
                "value": self.data,
                "saturated": self.saturated,
                "embedding": chosen,
                "radius_low": low,
                "radius_high": high,
                "lag": self.lag,
                "theiler": self.theiler,
                "n_points": self.n_points,
                "reason": self.reasons,
                "lower_bound": self._is_lower_bound,
            }
        )

    def plot(  # type: ignore[override]
        self, picks: Picks = None, *, axes: Any = None, show: bool = True
    ) -> Any:
        """Draw the correlation sums, their local slopes, and the slope by embedding.

        The scaling regions are the thick parts of the curves. A value that is not
        saturated is drawn as a lower bound.

        Parameters
        ----------
        picks : str | list | slice | None
            The channels, one a row. None is the first four.
        axes : array of matplotlib.axes.Axes | None
            Where to draw: three for each channel.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        rows = np.arange(len(self.data))[:_MOST_ROWS]
        if picks is not None:
            rows = pick_channels(self.info, picks)
        figure, axes = get_axes(axes, len(rows), 3, (4.0, 3.0))
        for row, three in zip(rows, axes.reshape(-1, 3), strict=True):
            self._draw(row, *three)
        return finish(figure, show)

    def _draw(self, row: int, left: Any, middle: Any, right: Any) -> None:
        from matplotlib import colormaps, ticker

        dims, radii, slopes = self.embeddings, self.radii, self.slopes[row]
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(dims)))
        sums, local = self.correlation_sums[row], self.local_slopes[row]
        for k, (low, high) in enumerate(self.scaling_regions[row]):
            shown = (sums[k] > 0) & (sums[k] < 1)
            fitted = (radii >= low) & (radii <= high)
            for axis, curve in ((left, sums[k]), (middle, local[k])):
                axis.plot(radii[shown], curve[shown], color=colours[k], lw=0.6)
                axis.plot(radii[fitted], curve[fitted], color=colours[k], lw=2.2)
        right.plot(dims, dims, ":", color="0.5", label="slope = embedding")
        right.scatter(dims, slopes, c=colours, zorder=3)
        verdict, top = self.reasons[row].split(":")[0], dims[-1] + 1
        if self.saturated[row]:
            verdict, top = f"dimension {self.data[row]:.2f}", 2 * self.data[row] + 1
            right.axhline(self.data[row], color="red", lw=1, ls="--", label="estimate")
            middle.axhline(self.data[row], color="red", lw=1, ls="--")
        elif self._is_lower_bound[row]:
            verdict = f"{verdict}, ≥ {self.data[row]:.2f}"
            top = max(top, self.data[row] + 1)
            right.axhspan(self.data[row], top, color="0.9", zorder=0)
            right.axhline(self.data[row], color="0.3", lw=1, label="lower bound")
        if (sums > 0).any():
            middle.set_title(
                f"lag {self.lag[row]:g}, Theiler {self.theiler[row]:g} samples"
            )
            left.set(xscale="log", yscale="log")
            middle.set(xscale="log", xlim=left.get_xlim())
        left.set(xlabel="Radius (SD)", ylabel="Correlation sum")
        left.set_title(f"{self.ch_names[row]}: {verdict}")
        middle.set(xlabel="Radius (SD)", ylabel="Local slope", ylim=(0, top))
        right.set(xlabel="Embedding dimension", ylabel="Fitted slope", ylim=(0, top))
        right.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        right.legend(fontsize="small", loc="upper left")

    def _summary(self) -> dict[str, str]:
        count = f"{self.saturated.sum()} saturated"
        if missing := np.isnan(self.data).sum():
            count += f", {missing} without a value"
        if rising := (~self.saturated).sum() - missing:
            count += f", {rising} not saturated (lower bounds)"
        return super()._summary() | {"Estimates": count}
