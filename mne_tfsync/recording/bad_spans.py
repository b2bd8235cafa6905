"""BAD spans and joins, from annotations to samples."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import mne

from ..utils.typing import Array


class BadSpan(NamedTuple):
    """Samples to leave out. A span with no length is a join."""

    trial: int
    start: int
    stop: int
    channels: slice | list[int]


def find_bad_spans(inst: Any, names: Sequence[str]) -> list[BadSpan]:
    """Return the BAD spans and joins that touch the named channels."""
    sfreq = inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        notes, bad_spans = inst.annotations, []
        for onset, duration, text, only in zip(
            notes.onset, notes.duration, notes.description, notes.ch_names, strict=True
        ):
            rows = [k for k, name in enumerate(names) if name in only]
            if rows or not only:
                spans = _spans(
                    text, (onset - inst.first_time) * sfreq, duration * sfreq
                )
                bad_spans += [BadSpan(0, *span, rows or slice(None)) for span in spans]
        return bad_spans
    if isinstance(inst, mne.BaseEpochs):
        inst = _unshifted(inst)
        # As in MNE, a mark on one channel of an epoch stands for all its channels.
        return [
            BadSpan(trial, *span, slice(None))
            for trial, notes in enumerate(inst.get_annotations_per_epoch())
            for onset, duration, text in notes
            for span in _spans(text, (onset - inst.tmin) * sfreq, duration * sfreq)
        ]
    return []


def _unshifted(epochs: Any) -> Any:
    """Return Epochs with the times from before ``shift_time``, as annotations have."""
    if not epochs.preload or not epochs.annotations:
        return epochs
    view = copy.copy(epochs)
    view.info = epochs.info.copy()
    # MNE keeps the times as they were cut, and decimating by 1 brings them back.
    return view.decimate(1, verbose="error")


def _spans(text: str, onset: float, length: float) -> Iterator[tuple[int, int]]:
    text = text.lower()
    if text.startswith("bad"):
        yield round(onset), round(onset + length)
    elif text.startswith(("edge", "new segment")) or text == "boundary":
        # EEGLAB puts a join between two samples, and its duration is what was cut.
        join = math.floor(onset + 0.501)
        yield join, join


def touches(starts: Array, length: int, span: BadSpan) -> Array:
    """Tell which segments overlap a span, or have a join inside them."""
    return (starts < span.stop) & (starts + length > span.start)
