"""When each row of a hypnogram starts, and how long it lasts."""

import re

import numpy as np

from ..utils import warn
from ..utils.typing import Array
from .text_tables import Row, to_clock, to_number

# The first pattern that a heading holds gives its role.
_HEADINGS = {
    "duration": r"\bdur|length",
    "end": r"\b(end|stop|offset)",
    "onset": r"onset|start|begin|time|elapsed|clock|latency"
    r"|^(t|sec\w*|min\w*|hours?)\b",
    "stage": r"stag|stad|hypno|descr|annot|label|scor|event|state|trial type",
    "epoch": r"epoch|page",
}
_UNITS = {r"ms|msec|millisec\w*": 1e-3, r"min\w*": 60.0, r"h|hrs?|hours?": 3600.0}
_ADVICE = "Give the columns headings, such as onset, duration and stage, in seconds."

#: Seconds by which rounded onsets and durations may miss each other.
SLACK = 0.011


def role_of(heading: str) -> str | None:
    """Return what a column holds, by its heading."""
    text = heading.lower().replace("_", " ").strip("# ")
    return next((key for key in _HEADINGS if re.search(_HEADINGS[key], text)), None)


def is_time(cell: str) -> bool:
    """Tell whether a cell holds a number or a time of day."""
    return to_number(cell) is not None or to_clock(cell) is not None


def find_time_columns(
    rows: list[Row], header: Row, stage: int, epoch: float
) -> dict[str, int]:
    """Return the columns of onset, duration, end and epoch number that there are."""
    others = [k for k in range(max(len(row.cells) for row in rows)) if k != stage]
    named: dict[str, int] = {}
    # Of "Start date" and "Start time", the one that holds times is the onset.
    for k in sorted(others, key=lambda k: not is_time(rows[0].cell(k))):
        role = role_of(header.cell(k))
        if role and role != "stage" and any(row.cell(k) for row in rows):
            named.setdefault(role, k)
    if "onset" in named or "epoch" in named:
        return named
    timed = [k for k in others if any(is_time(row.cell(k)) for row in rows)]
    for k in set() if header.cells else set(others) - set(timed):
        # Times in a form that is not understood must not pass for remarks.
        if len({re.sub(r"\D", "", row.cell(k)) for row in rows}) > len(rows) / 2 + 1:
            timed.append(k)
    values = {k: _read(rows, header, k) for k in timed if k not in named.values()}
    rising = [k for k in values if (np.diff(values[k]) > 0).all()]
    if not values or (header.cells and not rising):
        return named
    counters = [k for k in rising if (np.diff(values[k]) == 1).all()]
    left = [k for k in values if k not in counters[:1] or len(rows) == 1]
    if not left:
        return {**named, "epoch": counters[0]}
    if len(left) == 2 and not named:
        first, second = (values[k] for k in left)
        ends = left[1] in rising and (second > first).all() and len(rows) > 1
        return {"onset": left[0], "end" if ends else "duration": left[1]}
    if len(left) == 1 and left[0] in rising:
        steps = np.diff(values[left[0]]) / epoch
        if named or np.allclose(steps, steps.round()):
            return {**named, "onset": left[0]}
    raise ValueError(
        f"line {rows[0].line}: it is not clear what the numbers beside the stage mean. "
        f"{_ADVICE}"
    )


def read_times(
    rows: list[Row], header: Row, columns: dict[str, int], epoch: float
) -> tuple[Array, Array]:
    """Return each row's onset and duration in seconds."""

    def read(role: str) -> Array:
        return _read(rows, header, columns[role])

    duration = read("duration") if "duration" in columns else np.full(len(rows), epoch)
    if "onset" in columns:
        onset = read("onset")
    elif "epoch" in columns:
        numbers = read("epoch")
        onset = (numbers - min(1, numbers[0])) * epoch
        if len(rows) > 1 and np.allclose(np.diff(numbers), epoch) and epoch > 1:
            raise ValueError(f"its epoch numbers look like seconds. {_ADVICE}")
    else:
        onset = np.cumsum(duration) - duration
    steps = np.diff(onset)
    if "onset" in columns and "duration" not in columns:
        if "end" in columns:
            duration = (read("end") - onset) % 86400
        elif len(steps):
            regular = np.ptp(steps) < SLACK
            duration = np.append(steps, steps[0] if regular else epoch)
            if 0 < np.median(steps) <= 1 < epoch:
                raise ValueError(
                    f"its onsets are {np.median(steps):g} s apart, but epoch is "
                    f"{epoch:g} s. Pass that as epoch, or put the unit in the heading, "
                    "as in 'onset (min)'."
                )
    hint = "Sort the rows, and write seconds with no thousands separator."
    _require(rows, onset >= 0, "starts before the recording. Onsets count from 0.")
    _require(rows[1:], steps > 0, f"does not start after the row above. {hint}")
    _require(rows, duration > 0, "has a duration that is not above 0.")
    _require(
        rows[1:],
        duration[:-1] < steps + SLACK,
        f"starts before the row above ends. {_ADVICE}",
    )
    first = rows[0].cell(columns["onset"]) if "onset" in columns else ""
    # MNE writes elapsed time as a time of day in 1970.
    if to_clock(first) and not first.startswith("1970-01-01"):
        warn(
            f"The hypnogram gives times of day, so onsets count from its first row, at "
            f"{first}. If the recording starts earlier, add the difference to .onset."
        )
        onset = onset - onset[0]
    return onset, duration


def _read(rows: list[Row], header: Row, column: int) -> Array:
    """Return a column in seconds."""
    cells = [row.cell(column) for row in rows]
    clock = to_clock(cells[0]) is not None
    parsed = [(to_clock if clock else to_number)(cell) for cell in cells]
    for row, cell, value in zip(rows, cells, parsed, strict=True):
        if value is None:
            raise ValueError(
                f"line {row.line}: {cell!r} in column {column + 1} is not a time. "
                "Write all of them as seconds, or all as hh:mm:ss."
            )
    values = np.array(parsed, float)
    if clock:
        midnights = np.cumsum(np.diff(values, prepend=values[0]) < -43200)
        return values + 86400 * midnights
    heading = header.cell(column).lower().replace("_", " ")
    if "sample" in heading:
        raise ValueError(
            f"{header.cell(column)!r} counts samples. Divide it by the sampling rate, "
            "and name it in seconds."
        )
    units = (
        size for unit, size in _UNITS.items() if re.search(rf"\b({unit})\b", heading)
    )
    return values * next(units, 1.0)


def _require(rows: list[Row], holds: Array, problem: str) -> None:
    if not holds.all():
        row = rows[holds.argmin()]
        raise ValueError(f"line {row.line}: {' '.join(row.cells)!r} {problem}")
