"""The permutations of activity, in which evoked power needs care.

The power of a mean of N trials holds 1/N of the induced power, and scatters with it. So
where two conditions differ in induced power, their trials are not exchangeable under
the null of one evoked response. Each condition's residuals are scaled to unit variance
instead, and permuted, and each draw is studentised (Janssen, 1997, Studentized
permutation tests for non-i.i.d. hypotheses and the generalized Behrens-Fisher problem).
"""

from typing import NamedTuple

import numpy as np

from ..measures.activity import IMAG, REAL
from ..utils import abs2
from ..utils.threads import task_property
from ..utils.typing import Array
from .pooled import Terms, weighted_sums


class _Null(NamedTuple):
    """One response for both conditions, and how their two means scatter about it."""

    response: Array
    residuals: Array
    true_gap: Array
    error: Array
    weights: list[Array]


class ActivityTerms(Terms):
    """Terms whose first quarter of rows is evoked power."""

    @task_property
    def _null(self) -> _Null:
        trials = self.terms[REAL] + 1j * self.terms[IMAG]
        sides = [trials[side] for side in self.entries.sides]
        sds = [x.std(0, ddof=1) for x in sides]
        errors = [sd**2 / len(x) for sd, x in zip(sds, sides, strict=True)]
        weights = [error / (errors[0] + errors[1]) for error in errors]
        response = weights[1] * sides[0].mean(0) + weights[0] * sides[1].mean(0)
        residuals = [(x - response) / sd for x, sd in zip(sides, sds, strict=True)]
        gap, error = sides[0].mean(0) - sides[1].mean(0), np.sqrt(sum(errors))
        return _Null(response, np.concatenate(residuals), gap, error, weights)

    def differences(self, first: Array) -> Array:
        """Return the differences, with evoked power drawn under its own null."""
        differences, null = super().differences(first), self._null
        squares, gap, spread, variance = abs2(null.residuals), 0j, 0.0, 0.0
        for members, sign, weight in zip(
            (first, ~first), (1, -1), null.weights, strict=True
        ):
            n = members[0].sum()
            mean = weighted_sums(members / n, null.residuals)
            gap, variance = gap + sign * mean, variance + 1 / n
            spread += (
                weight
                * (weighted_sums(members / n, squares) - abs2(mean))
                * n
                / (n - 1)
            )
        # Each draw's Welch statistic, in units of the true standard error.
        is_true = first[:, : self.entries.n_first, None, None].all(1)
        gaps = np.where(
            is_true, null.true_gap, null.error * gap / np.sqrt(variance * spread)
        )
        evoked = 2 * (null.response.conj() * gaps).real
        evoked += (null.weights[0] - null.weights[1]) * abs2(gaps)
        own = differences[:, : len(self.rows) // 4]
        # With no variance on a side, as in a simulation, the plain difference stands.
        np.copyto(own, evoked.swapaxes(1, 2), where=np.isfinite(evoked).swapaxes(1, 2))
        return differences
