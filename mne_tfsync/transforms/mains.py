"""A bridge across the bins of a spectrum that hold mains."""

import numpy as np
import scipy.sparse

from ..utils import check_number
from ..utils.typing import Array


class MainsBridge:
    """Replaces the bins near a line and its harmonics by what lies beside them.

    Attributes
    ----------
    nearest : array of int
        For each bin, the nearest that is clean.
    weights : sparse array, bin × bin
        Draws a straight line between the mean power on the two sides of each line.
    """

    def __init__(self, freqs: Array, seconds: float, line_freq: float) -> None:
        # The window spreads a line over its main lobe, and mains drifts a little.
        width = max(2.0, 3 / seconds)
        least = 2 * width + 2 * freqs[1]
        if not least <= check_number("line_freq", line_freq, 0) <= freqs[-1] + width:
            raise ValueError(
                f"line_freq must be from {least:.3g} Hz, for segments of {seconds:.3g} "
                f"s, to Nyquist ({freqs[-1]:.4g} Hz), not {line_freq:g}. Leave it out, "
                "or use longer segments."
            )
        lines = np.maximum(np.rint(freqs / line_freq), 1) * line_freq
        is_clean = np.abs(freqs - lines) > width + 0.1 * freqs[1]
        self.nearest, clean = np.arange(len(freqs)), np.flatnonzero(is_clean)
        weights = scipy.sparse.diags_array(is_clean.astype(float)).tolil()
        for k in np.flatnonzero(~is_clean):
            self.nearest[k] = clean[np.abs(clean - k).argmin()]
            offsets = freqs[clean] - lines[k]
            sides = [
                clean[(x > 0) & (x <= 3 * width + 0.1 * freqs[1])]
                for x in (-offsets, offsets)
            ]
            sides = [side for side in sides if len(side)]  # at Nyquist there is one
            centres = [freqs[side].mean() for side in sides]
            for side, own in zip(sides, np.eye(len(sides)), strict=True):
                weights[k, side] = np.interp(freqs[k], centres, own) / len(side)
        self.weights = weights.tocsr()
