"""What every reader of hypnograms is asked, and what it returns."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ..utils import warn
from ..utils.typing import Array
from .stages import Codes, explain_unknown, parse_stage

EPOCH = 30.0
DAY = 86400

#: Seconds by which rounded onsets and durations may miss each other.
SLACK = 0.011

NO_STAGES = (
    "it holds no sleep stages. Labels such as W, N1, S2, REM or 'Sleep stage 3' are "
    "understood, and others can be given in codes."
)


class Request(NamedTuple):
    """The caller's options, checked."""

    epoch: float
    codes: Codes
    column: str | int | None
    times: str | None
    run: str | int | None

    def refuse_table_options(self, kind: str) -> None:
        """Refuse what a format has no use for, so that it is not ignored."""
        times = None if self.times == "onset" else self.times
        for name, value in {
            "column": self.column,
            "times": times,
            "run": self.run,
        }.items():
            if value is not None:
                raise ValueError(
                    f"{name}={value!r} is for tables, and {kind} has only one "
                    f"reading. Leave {name} out."
                )

    def with_stated(self, epoch: float, codes: Codes) -> "Request":
        """Take the epoch that a file states, and its codes where none were given."""
        if self.epoch not in (EPOCH, epoch):
            warn(
                f"The hypnogram states epochs of {epoch:g} s, so epoch={self.epoch:g} "
                "is not used."
            )
        return self._replace(epoch=epoch, codes=codes | self.codes)


class Scoring(NamedTuple):
    """Stages, with the time of day and the date of onset 0 where a file has them."""

    onset: Array
    duration: Array
    stages: list[str]
    clock: float | None = None
    day: date | None = None


def score_epochs(labels: dict[str, str], request: Request) -> Scoring:
    """Give each label one epoch. The keys say where in the file the labels are."""
    if not labels:
        raise ValueError(NO_STAGES)
    known = {text: parse_stage(text, request.codes) for text in set(labels.values())}
    for place, text in labels.items():
        if known[text] is None:
            raise ValueError(f"{place}: {explain_unknown(text, request.codes, known)}")
    stages = [known[text] or "" for text in labels.values()]
    onset = request.epoch * np.arange(len(stages))
    return Scoring(onset, np.full(len(stages), request.epoch), stages)


def until_next(onset: Array, epoch: float) -> Array:
    """Return the durations of stages that have only an onset."""
    steps = np.diff(onset)
    regular = len(steps) and np.ptp(steps) < SLACK
    return np.append(steps, steps[0] if regular else epoch)


def overlaps(onset: Array, duration: Array, others: Array) -> Array:
    """Tell which spans share time with one of those that the mask ``others`` marks."""
    order = np.argsort(onset[others])
    starts, stops = onset[others][order], (onset + duration)[others][order]
    reach = np.maximum.accumulate(np.append(-np.inf, stops))
    before = np.searchsorted(starts, onset + np.maximum(duration - SLACK, SLACK))
    return reach[before] > onset + SLACK
