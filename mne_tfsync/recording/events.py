"""Trials from named events, for the commands that start from a file."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..utils import name_list, suggest
from .reader import reads_in_pieces

#: The start and end of a trial in seconds, unless they are given.
TRIAL = (-1.0, 2.0)


def select_trials(
    inst: Any, names: Sequence[str | int], tmin: float | None, tmax: float | None
) -> Any:
    """Return the Epochs of some conditions, cutting them first if ``inst`` is a Raw.

    Names are annotations or, failing that, trigger codes. A trial of a Raw runs from
    ``tmin`` to just before ``tmax``, and has no baseline correction.
    """
    wanted = list(dict.fromkeys(map(str, names)))
    if isinstance(inst, mne.BaseEpochs):
        tags = [tag for name in inst.event_id for tag in (name, *name.split("/"))]
        _check_known(wanted, list(dict.fromkeys(tags)))
        return inst[wanted]
    start, end = (
        default if given is None else given
        for default, given in zip(TRIAL, (tmin, tmax), strict=True)
    )
    if not -np.inf < start < end - 1 / inst.info["sfreq"] < np.inf:
        raise ValueError(
            f"tmin must be before tmax, but they are {start:g} and {end:g} s."
        )
    with mne.use_log_level("error"):
        if not reads_in_pieces(inst, None):
            inst = inst.copy().load_data()
        events, event_id = _find_events(inst, wanted)
        epochs = mne.Epochs(
            inst,
            events,
            event_id,
            start,
            end - 1 / inst.info["sfreq"],
            baseline=None,
            proj=False,
            event_repeated="drop",
        ).drop_bad()
    if not len(epochs):
        raise ValueError(
            f"None of the {len(events)} trials of {name_list(wanted)} is usable: from "
            f"{start:g} to {end:g} s, each passes an end of the recording or touches a "
            "BAD span. Shorten them with tmin and tmax."
        )
    return epochs


def _find_events(raw: Any, wanted: list[str]) -> tuple[Any, dict[str, int]]:
    described = sorted(set(map(str, raw.annotations.description)))
    if set(wanted) <= set(described):
        codes = {name: number for number, name in enumerate(wanted, 1)}
        return mne.events_from_annotations(raw, codes, regexp=None)
    events = np.empty((0, 3), int)
    if "stim" in raw:
        events = mne.find_events(raw, shortest_event=1)
    triggers = [str(code) for code in np.unique(events[:, 2])]
    _check_known(wanted, described + triggers)
    if not set(wanted) <= set(triggers):
        raise ValueError(
            "events must be all annotations or all trigger codes, not a mix."
        )
    codes = {name: int(name) for name in wanted}
    return events[np.isin(events[:, 2], list(codes.values()))], codes


def _check_known(wanted: list[str], known: list[str]) -> None:
    for name in wanted:
        if name not in known:
            raise ValueError(
                f"There is no event {name!r}.{suggest(name, known)} The events here "
                f"are: {name_list(known) or 'none'}."
            )
