"""The result of band power, with its steps and figures."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from ..recording.channels import DIMENSIONLESS
from ..results.bands import Bands
from ..results.baseline import Baseline, apply_baseline
from ..results.fields import Companion, Detail
from ..results.result import Result
from ..results.windows import plot_topomaps, window
from ..utils import check_option, fill_docstring
from ..utils.typing import Array, Numbers, PathLike, Picks
from ..viz.figures import Limits
from . import band_plots


class BandPower(Result):
    """Power on the axes [epoch,] channel, band[, time].

    It has all that :class:`Result` has.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(rng=0)
    >>> power = tfs.compute_band_power(raw, "sleep", frame=10)
    >>> power.unit, power.log().unit, power.relative().unit
    ('V²', 'log10(V²)', 'dimensionless')
    >>> figure = power.plot("O1", show=False)
    """

    _total = Companion(averaged=True)
    _n_segments = Companion()
    #: Which of relative, log and apply_baseline have been applied.
    _steps = Detail[list[str]]()
    #: The onsets, durations and texts of a Raw's annotations.
    _annotations = Detail[list[Any]]()

    @property
    def bands(self) -> Bands:
        """Each band's name and its edges in Hz."""
        return dict(self._bands)

    @property
    def total(self) -> Array:
        """The power from the lowest band edge to the highest, with no band axis.

        It has been through the same steps as ``data``.
        """
        return self._without_band(self._total)

    @property
    def n_segments(self) -> Any:
        """The clean segments in each frame, with no band axis; None once averaged."""
        counts = self._n_segments
        return None if counts is None else self._without_band(counts)

    def get_band(self, name: str) -> Array:
        """Return the values of the named band, which is ``data`` without that axis."""
        row = list(self.bands).index(check_option("name", name, self.bands))
        return self.data.take(row, self.dims.index("band"))

    def relative(self) -> Self:
        """Return a new result in which each band is a fraction of ``total``."""
        self._check_step("relative", ())
        total = self._total
        return self._mapped(
            "relative", lambda x: x / total, "Relative power", DIMENSIONLESS
        )

    def log(self) -> Self:
        """Return a new result with the base-10 logarithm. No power at all gives NaN."""
        self._check_step("log", ("relative",))
        unit = self._unit if self._unit == DIMENSIONLESS else f"log10({self._unit})"
        return self._mapped("log", np.log10, f"Log {self.quantity.lower()}", unit)

    def apply_baseline(
        self, baseline: Baseline, mode: str = "mean", *, strict: bool = False
    ) -> Self:
        """Turn the values into change from a baseline, in place.

        Parameters
        ----------
        baseline : tuple
            The first and last frame centre in seconds. None is the first or the last.
        mode : "mean" | "ratio" | "logratio" | "percent" | "zscore" | "zlogratio"
            As in MNE, where ``"percent"`` is a fraction. After :meth:`log`, only
            ``"mean"``, which is then a log ratio, and ``"zscore"`` apply.
        strict : bool
            Leave out the frames that reach past the baseline's end.

        Returns
        -------
        BandPower
            This object.
        """
        logged = "log" in self._steps
        if logged:
            check_option("After log(), mode", mode, ("mean", "zscore"))
        total = self._rebuild(data=self._total)
        for each in (total, self):
            apply_baseline(each, baseline, mode, strict=strict)
        self._total = total.data
        self._steps = [*self._steps, "apply_baseline"]
        self._unit = DIMENSIONLESS if logged else self._unit
        return self

    def plot(self, picks: Any = None, **options: Any) -> Any:
        """Draw the chronospectrogram, or without frames each channel's bands.

        The options are those of :meth:`plot_chronospectrogram` or :meth:`Result.plot`.
        """
        if {"band", "time"} <= set(self.dims):
            return self.plot_chronospectrogram(picks, **options)
        return super().plot(picks, **options)

    @fill_docstring
    def plot_chronospectrogram(
        self,
        picks: Picks = None,
        *,
        annotations: Any = True,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw each band over time, under the annotations.

        Parameters
        ----------
        picks : str | list | None
            The channels, whose mean is drawn. None is all of the first sensor type.
        annotations : bool | mne.Annotations
            True draws those that the Raw had, such as an infusion or a hypnogram.
            Others must be timed as ``times``. They have a panel of their own at the
            top, which ``axes`` may include or leave out.
        {figure}
        """
        return band_plots.chronospectrogram(
            self._over_time(), picks, annotations, axes, show
        )

    @fill_docstring
    def plot_topomap(
        self,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        ch_type: str | None = None,
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw one topomap for each band.

        Parameters
        ----------
        tmin, tmax : float | None
            The frames to average, in seconds. None is all.
        {ch_type}
        {colours}
        {figure}
        """
        return plot_topomaps(
            window(self, None, None, tmin, tmax), None, ch_type, vlim, cmap, axes, show
        )

    @fill_docstring
    def plot_chronotopogram(
        self,
        times: Numbers | None = None,
        *,
        ch_type: str | None = None,
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw topomaps with bands as rows and times as columns, one scale a band.

        Parameters
        ----------
        times : array-like | None
            The times in seconds, whose nearest frames are drawn. None is up to six,
            evenly spread.
        {ch_type}
        cmap : str | Colormap | None
            The colour map.
        {figure}
        """
        return band_plots.chronotopogram(
            self._over_time(), times, ch_type, cmap, axes, show
        )

    @fill_docstring
    def animate(
        self,
        fname: PathLike | None = None,
        *,
        times: Numbers | None = None,
        frame_rate: float = 4.0,
        ch_type: str | None = None,
        cmap: Any = None,
        overwrite: bool = False,
        axes: Any = None,
        show: bool = True,
    ) -> tuple[Any, Any]:
        """Animate the chronotopogram, with one fixed scale a band.

        Parameters
        ----------
        fname : path-like | None
            A ``.gif`` file to save it to.
        times : array-like | None
            The times in seconds. None is up to 60 frames, evenly spread.
        frame_rate : float
            Pictures a second.
        {ch_type}
        cmap : str | Colormap | None
            The colour map.
        overwrite : bool
            Whether to replace a file that exists.
        axes : list of matplotlib.axes.Axes | None
            Where to draw, one for each band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        animation : matplotlib.animation.FuncAnimation
            The animation, which runs while a reference to it is kept.
        """
        return band_plots.animation(
            self._over_time(),
            fname,
            times,
            frame_rate,
            ch_type,
            cmap,
            overwrite,
            axes,
            show,
        )

    def _over_time(self) -> Self:
        if not {"band", "time"} <= set(self.dims):
            raise ValueError(
                "This figure needs bands over time. Compute the power with frame=10 or "
                "so, or use plot_topomap."
            )
        return self.average("epoch") if "epoch" in self.dims else self

    def _without_band(self, array: Array) -> Array:
        if "band" not in self.dims:
            return array
        # After an average the array is repeated for each band, and NaN where that is.
        return np.fmax.reduce(array, self.dims.index("band"))

    def _check_step(self, step: str, allowed: tuple[str, ...]) -> None:
        if done := [name for name in self._steps if name not in allowed]:
            raise ValueError(
                f"{step}() cannot follow {done[0]}(). Each step comes once at most, in "
                "the order relative(), log(), apply_baseline()."
            )

    def _mapped(
        self, step: str, change: Callable[[Array], Array], quantity: str, unit: str
    ) -> Self:
        return self._rebuild(
            data=_finite(change, self.data),
            quantity=quantity,
            unit=unit,
            total=_finite(change, self._total),
            steps=[*self._steps, step],
        )


def _finite(change: Callable[[Array], Array], values: Array) -> Array:
    """Return the changed values, with NaN in place of infinity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isfinite(values := change(values)), values, np.nan)
