"""The result of a comparison."""

from typing import Any, Self

import numpy as np

from ..measures.symmetry import of_difference
from ..recording.channels import DIMENSIONLESS
from ..results.fields import Companion, Detail
from ..results.result import Result
from ..spectral.band_result import BandPower
from ..utils.typing import Array
from .findings import Findings, fields_of


class Contrast(Findings):
    """The difference a − b between two conditions or groups, on the measure's axes.

    It has all that :class:`Result` has, and for a pair measure the pairs and head plots
    of :class:`Connectivity`. ``data`` is the difference, and figures show ``effect``.
    ``to_table`` gives Lee and Yoo's Tables 1 and 2.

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
    #: Kept only if it is not the difference.
    _effect = Companion(averaged=True)
    _DIRECTIONS = ("a > b", "a < b")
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
    def effect(self) -> Array:
        """What was tested: the difference, less what unequal data alone would give.

        With equal counts and nothing left out it is the difference. Otherwise it is NaN
        where nothing was tested. Colours, tables and words of direction follow it.
        """
        return self.data if self._effect is None else self._effect

    @property
    def percent_change(self) -> Array:
        """(a − b) / b × 100, with the sign of the difference; NaN where b is 0.

        For log power it is the change of the power itself. It keeps the bias of unequal
        counts, which the table's ``effect_percent`` does not.
        """
        return self._percent(self.data)

    @property
    def attention_ratio(self) -> Array:
        """Lee and Yoo's ratio, which is the magnitude of ``percent_change``."""
        return np.abs(self.percent_change)

    def _columns(self) -> dict[str, Array]:
        return {
            "a": self.a,
            "b": self.b,
            "difference": self.data,
            "percent_change": self.percent_change,
            "attention_ratio": self.attention_ratio,
        }

    def _effect_columns(self) -> dict[str, Array]:
        return {"effect": self.effect, "effect_percent": self._percent(self.effect)}

    def _percent(self, change: Array) -> Array:
        if self._logarithm:
            return 100 * (10**change - 1)
        return 100 * change / np.where(self.b == 0, np.nan, np.abs(self.b))

    def _averaged(self) -> dict[str, Array]:
        # So that a mean with contrasts that have an effect of their own has one too.
        return super()._averaged() | {"effect": self.effect}

    def _shown(self) -> Self:
        if self._effect is None or np.array_equal(
            self._effect, self.data, equal_nan=True
        ):
            return self._rebuild()
        companions = {k: x for k, x in self._companions().items() if k != "effect"}
        return self._rebuild(companions, data=self._effect)


def make_contrast(
    a: Result, b: Result, params: dict[str, Any], test: dict[str, Any]
) -> Contrast:
    """Return the difference of two results on the same axes, with its test."""
    difference, valid = a.data - b.data, a._valid_mask() & b._valid_mask()
    tested = valid & np.isfinite(difference)
    fields = fields_of(a, tested, test)
    if "effect" in fields:
        rounding = (
            1e3 * np.finfo(difference.dtype).eps * (np.abs(a.data) + np.abs(b.data))
        )
        if (np.abs(fields["effect"] - difference) <= rounding)[tested].all():
            del fields["effect"]
    fields |= {
        "logarithm": isinstance(a, BandPower) and "log" in a._steps,
        "symmetry": of_difference(a._symmetry),
    }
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
