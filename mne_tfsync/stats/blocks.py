"""The blocks in which a Raw is permuted."""

from typing import Any

import mne
import numpy as np

from ..recording.reader import Recording


def block_length(block: float | None, raws: list[Any], params: dict[str, Any]) -> float:
    """Return the seconds in a block, which must hold a segment or a valid cell."""
    if "segment" in params:
        needed = params["segment"]
    else:
        cycles = 3 / np.pi * np.array(params["n_cycles"]) + (
            params["smoothing_cycles"] or 0
        )
        needed = (
            float((cycles / params["freqs"]).max())
            + (4 + params["decim"]) / raws[0].info["sfreq"]
        )
    if block is not None:
        if block < needed:
            raise ValueError(
                f"block must be at least {needed:.3g} s for these settings, not "
                f"{block:g}."
            )
        return block
    spans = [
        Recording(raw, params["picks"], params["tmin"], params["tmax"]) for raw in raws
    ]
    tenth = min(10.0, min((span.stop - span.start) / span.sfreq for span in spans) / 10)
    return (
        needed * max(1, int(tenth / needed))
        if "segment" in params
        else max(tenth, 1.5 * needed)
    )


def cut_blocks(raw: Any, block: Any, tmin: float | None, tmax: float | None) -> Any:
    """Cut a Raw into epochs, which keep its BAD spans as gaps."""
    span = Recording(raw, slice(1), tmin, tmax)
    size = round(block * span.sfreq)
    starts = np.arange(span.start, span.stop - size + 1, size) + raw.first_samp
    if len(starts) < 2:
        raise ValueError(
            f"A condition of {(span.stop - span.start) / span.sfreq:g} s holds fewer "
            f"than two blocks of {block:.3g} s. Give more data, or a shorter block."
        )
    events = np.c_[starts, np.zeros_like(starts), np.ones_like(starts)]
    options = {
        "baseline": None,
        "proj": False,
        "reject_by_annotation": False,
        "verbose": "error",
    }
    return mne.Epochs(raw, events, tmin=0, tmax=(size - 1) / span.sfreq, **options)
