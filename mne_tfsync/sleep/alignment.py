"""Placing a hypnogram that has its own clock on a recording."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

import mne
import numpy as np

from ..utils import warn
from .scoring import DAY, Scoring


def to_annotations(scoring: Scoring, raw: Any) -> mne.Annotations:
    """Return the stages so that ``set_annotations`` puts them at their true times."""
    onset, duration, stages, clock, day = scoring
    if clock is None:
        return mne.Annotations(onset, duration, stages)
    start = None
    if day is not None:
        start = datetime.combine(day, time(), UTC) + timedelta(seconds=clock)
    if raw is None and start is not None:
        return mne.Annotations(onset, duration, stages, orig_time=start)
    if raw is None:
        warn(
            "The hypnogram gives times of day with no date to rely on, so onsets count "
            f"from its first row or stated start, at {_hms(clock)}. If the recording "
            "starts at another time, pass it as raw."
        )
    elif raw.info["meas_date"] is None:
        warn(
            f"The hypnogram starts at {_hms(clock)}, but the recording has no start "
            "time, so they are taken to start together. If they do not, call "
            "raw.set_meas_date first."
        )
    else:
        onset = onset + _find_lag(scoring, clock, start, raw)
    return mne.Annotations(onset, duration, stages)


def _find_lag(
    scoring: Scoring, clock: float, start: datetime | None, raw: Any
) -> float:
    """Return the seconds from the recording's first sample to the hypnogram's 0."""
    first = raw.info["meas_date"] + timedelta(seconds=raw.first_time)
    length = raw.n_times / raw.info["sfreq"]
    low, high = scoring.onset.min(), (scoring.onset + scoring.duration).max()

    def shared(lag: float) -> float:
        return float(min(high + lag, length) - max(low + lag, 0))

    if start is not None and shared(lag := (start - first).total_seconds()) > 0:
        return float(lag)
    midnight = datetime.combine(first.date(), time(), UTC)
    first_clock = (first - midnight).total_seconds()
    days = np.arange(-(high // DAY) - 1, length // DAY + 2)
    lags = sorted(clock - first_clock + DAY * days, key=abs)
    lag = max(lags, key=lambda lag: round(shared(lag), 3))
    if shared(lag) <= 0:
        raise ValueError(
            f"its stages run from {_hms(clock + low)} to {_hms(clock + high)}, and the "
            f"recording from {_hms(first_clock)} to {_hms(first_clock + length)}. If "
            "they belong together, correct the recording's start with "
            "raw.set_meas_date, or pass it None to start them together."
        )
    if start is not None:
        warn(
            f"The hypnogram is dated {start.date()} and the recording {first.date()}, "
            "as when one is anonymised. They were aligned by the time of day alone: "
            f"the hypnogram starts at {lag:g} s."
        )
    elif sum(shared(other) >= high - low - 1e-3 for other in lags) > 1:
        warn(
            "The hypnogram fits more than one day of the recording, and was put at "
            f"{lag:g} s. For a later day, add {DAY} s a day to .onset."
        )
    return float(lag)


def _hms(seconds: float) -> str:
    return f"{datetime.min + timedelta(seconds=seconds % DAY):%H:%M:%S}"
