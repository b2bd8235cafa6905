"""The result of a comparison."""

from typing import Any

import numpy as np

from ..measures.symmetry import of_difference
from ..recording.channels import DIMENSIONLESS
from ..results.bands import Bands
from ..results.fields import Companion, Detail
from ..results.pairs import PairResult
from ..results.reductions import average_bands
from ..results.result import Result
from ..results.windows import plot_topomaps, window
from ..spectral.band_result import BandPower
from ..utils import check_option, fill_docstring
from ..utils.typing import Array
from ..viz.figures import Limits


class Contrast(PairResult):
    """The difference a − b between two conditions or groups, on the measure's axes.

    It has all that :class:`Result` has, and for a pair measure the pairs and head plots
    of :class:`Connectivity`. ``data`` is the difference, and the tests are two-sided.

    Examples
    --------
    >>> import mne, mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(rng=0)
    >>> epochs = mne.Epochs(raw, tmin=0, tmax=1, baseline=None, verbose=False)
    >>> contrast = tfs.compare_conditions(
    ...     "coherence", epochs["target"], epochs["standard"],
    ...     pairs=[("Fz", "Pz")], bands="sleep", rng=0,
    ... )
    >>> contrast.to_table()["band"].tolist()
    ['delta', 'theta', 'alpha', 'beta']
    """

    _a = Companion(averaged=True)
    _b = Companion(averaged=True)
    _t_values = Companion()
    #: Whether the values are logarithms.
    _logarithm = Detail[bool](False)

    @property
    def a(self) -> Array:
        """The measure in the first condition, or its mean in the first group."""
        return self._a

    @property
    def b(self) -> Array:
        """The measure in the second condition, or its mean in the second group."""
        return self._b

    @property
    def difference(self) -> Array:
        """A − b, in the measure's unit."""
        return self.data

    @property
    def percent_change(self) -> Array:
        """(a − b) / b × 100, with the sign of the difference; NaN where b is 0.

        For log power it is the change of the power itself.
        """
        if self._logarithm:
            return 100 * (10**self.data - 1)
        return 100 * self.data / np.where(self.b == 0, np.nan, np.abs(self.b))

    @property
    def attention_ratio(self) -> Array:
        """Lee and Yoo's ratio, which is the magnitude of ``percent_change``."""
        return np.abs(self.percent_change)

    @property
    def t_values(self) -> Any:
        """Student's paired t or Welch's t between subjects, or else None."""
        return self._t_values

    @property
    def bands(self) -> Bands | None:
        """Each band's name and its edges in Hz, if the measure is in bands."""
        return None if self._bands is None else dict(self._bands)

    def to_table(self, bands: Any = "standard") -> Any:
        """Return both conditions by band, as in Lee and Yoo's Tables 1 and 2.

        Parameters
        ----------
        bands : str | dict
            The bands to average, if the contrast is not in bands already. Only a
            contrast that was tested in bands and over time has p-values in its table.

        Returns
        -------
        pandas.DataFrame
            One row for each pair and band, or each channel and pair of bands, with
            ``a``, ``b``, ``difference``, ``percent_change`` and ``attention_ratio``.
        """
        view = self.average("time") if "time" in self.dims else self
        if view.freqs is not None:
            view = average_bands(view, bands)
        columns = {
            "a": view.a,
            "b": view.b,
            "difference": view.data,
            "percent_change": view.percent_change,
            "attention_ratio": view.attention_ratio,
        }
        if view.pvalues is not None:
            columns["pvalues"] = view.pvalues
            columns["pvalues_corrected"] = view.pvalues_corrected
        table = view._table(columns)
        if "band1" in view.dims:
            rank = {name: k for k, name in enumerate(view._axes["band1"])}
            table = table[table["band1"].map(rank) <= table["band2"].map(rank)]
        return table.reset_index(drop=True)

    @fill_docstring
    def plot_topomap(
        self,
        *,
        kind: str = "total",
        bands: Any = None,
        fmin: float | None = None,
        fmax: float | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        ch_type: str | None = None,
        vlim: Limits = (None, None),
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw the difference of a channel measure, marking significant channels.

        Parameters
        ----------
        kind : "evoked" | "total" | "induced" | "itc"
            For a contrast of activity, which to draw.
        bands : str | dict | None
            Draw one map for each of these bands. A contrast in bands always does so.
        {band_window}
        {ch_type}
        {colours}
        {figure}
        """
        view = window(self, fmin, fmax, tmin, tmax)
        if "kind" in self.dims:
            row = self._axes["kind"].index(
                check_option("kind", kind, self._axes["kind"])
            )
            view._take("kind", np.array([row]))
            view.quantity, view._unit, _ = self._kinds[kind]
        return plot_topomaps(view, bands, ch_type, vlim, cmap, axes, show)


def make_contrast(
    a: Result, b: Result, params: dict[str, Any], test: dict[str, Any]
) -> Contrast:
    """Return the difference of two results on the same axes, with its test."""
    difference, valid = a.data - b.data, a._valid_mask() & b._valid_mask()
    tested = valid & np.isfinite(difference)
    fields: dict[str, Any] = {
        name: np.where(tested, x.reshape(tested.shape), np.nan) if np.ndim(x) else x
        for name, x in test.items()
    }
    fields |= {
        "logarithm": isinstance(a, BandPower) and "log" in a._steps,
        "symmetry": of_difference(a._symmetry),
    }
    if a._bands is not None:
        fields["bands"] = a._bands
    if a._kinds is not None:
        fields["kinds"] = {
            kind: _difference_label(*label[:2]) for kind, label in a._kinds.items()
        }
    quantity, unit, _ = _difference_label(a.quantity, a._unit)
    return Contrast(
        difference,
        a.info.copy(),
        a.dims,
        axes=a._axes,
        quantity=quantity,
        params=params,
        unit=unit,
        a=a.data,
        b=b.data,
        valid=valid,
        signed=True,
        **fields,
    )


def _difference_label(quantity: str, unit: str) -> tuple[str, str, bool]:
    """Return a difference's quantity and unit, and that it is signed."""
    # The difference of two logarithms is that of a ratio, which has no unit.
    return f"Δ {quantity}", DIMENSIONLESS if unit.startswith("log10") else unit, True
