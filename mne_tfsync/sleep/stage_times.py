"""When each row of a hypnogram starts, and how long it lasts."""

import re
from itertools import compress

import numpy as np

from ..utils import warn
from ..utils.typing import Array
from .headings import names_onsets, role_of, unit_of
from .scoring import DAY, SLACK, Request, until_next
from .table_layout import Table
from .text_tables import Row, is_time, to_clock, to_number

_ADVICE = "Give the columns headings, such as onset, duration and stage, in seconds."
_MISSING = ("", "n/a", "na", "nan")


def find_time_columns(table: Table, stage: int, request: Request) -> dict[str, int]:
    """Return the columns of onset, duration, end and epoch number that there are."""
    columns = _find_columns(table, stage, request)
    if request.times is None:
        return columns
    if "onset" in columns and "end" in columns:
        if request.times == "onset":
            return columns
        raise ValueError("it has both onsets and ends. Leave times out.")
    found = [role for role in ("onset", "end") if role in columns]
    if found:
        columns[request.times] = columns.pop(found[0])
    elif request.times == "end":
        raise ValueError(f"it has no column of times. Leave times out. {_ADVICE}")
    return columns


def _find_columns(table: Table, stage: int, request: Request) -> dict[str, int]:
    header, rows = table.header, table.rows
    others = [k for k in range(max(len(row.cells) for row in rows)) if k != stage]
    named: dict[str, int] = {}
    # Of "Start date" and "Start time", the one that holds times is the onset.
    for k in sorted(others, key=lambda k: not is_time(rows[0].cell(k))):
        role, cells = role_of(header.cell(k)), {row.cell(k) for row in rows}
        # FieldTrip writes an "offset" that is always 0, and is no end.
        idle = role == "end" and len(cells) == 1 < len(rows)
        if role and role != "stage" and any(cells) and not idle:
            named.setdefault(role, k)
    if named.keys() & {"onset", "epoch"}:
        return named
    timed = [k for k in others if any(is_time(row.cell(k)) for row in rows)]
    for k in set() if header.cells else set(others) - set(timed):
        # Times in a form that is not understood must not pass for remarks.
        if len({re.sub(r"\D", "", row.cell(k)) for row in rows}) > len(rows) / 2 + 1:
            timed.append(k)
    values = {k: read_column(rows, header, k) for k in timed if k not in named.values()}
    rising = [k for k in values if (np.diff(values[k]) > 0).all()]
    if request.column is not None and (rising or not header.cells):
        # The scorings that were not chosen are no times.
        small = [k for k in values if np.isin(values[k], range(-2, 11)).all()]
        steady = [k for k in small if np.ptp(values[k]) == 0 and values[k][0] > 0]
        values = {
            k: values[k] for k in values if k in rising + steady or k not in small
        }
    if not values or (header.cells and not rising):
        return named
    counters = [k for k in rising if (np.diff(values[k]) == 1).all()]
    if request.times and len(values) == 1:
        counters = []
    left = [k for k in values if k not in counters[:1] or len(rows) == 1]
    if not left:
        return {**named, "epoch": counters[0]}
    if len(left) == 2 and not named:
        first, second = (values[k] for k in left)
        ends = left[1] in rising and (second > first).all() and len(rows) > 1
        return {"onset": left[0], "end" if ends else "duration": left[1]}
    hint = ""
    if len(left) == 1 and left[0] in rising:
        steps = np.diff(values[left[0]]) / request.epoch
        if named or request.times or np.allclose(steps, steps.round()):
            return {**named, "onset": left[0]}
        hint = " Or, if they are seconds, pass times='onset' or times='end'."
    raise ValueError(
        f"line {rows[0].line}: it is not clear what the numbers beside the stage mean. "
        f"{_ADVICE}{hint}"
    )


def read_times(
    table: Table, columns: dict[str, int], request: Request
) -> tuple[Array, Array, float | None]:
    """Return each row's onset and duration, and any time of day that they start at."""
    header, rows = table.header, table.rows
    role = next((key for key in ("onset", "epoch", "end") if key in columns), None)
    if role == "onset":
        onset, duration = _from_onsets(table, columns, request)
    elif role == "end":
        onset, duration = _from_ends(table, columns, request.epoch)
    else:
        onset, duration = _from_epochs(table, columns, request.epoch)
    steps = np.diff(onset)
    hint = "Sort the rows, and write seconds with no thousands separator."
    if not table.may_start_early:
        _require(rows, onset >= 0, "starts before the recording. Onsets count from 0.")
    _require(rows[1:], steps > 0, f"does not start after the row above. {hint}")
    _require(rows, duration > 0, "has a duration that is not above 0.")
    _require(
        rows[1:],
        duration[:-1] < steps + SLACK,
        f"starts before the row above ends. {_ADVICE}",
    )
    first = rows[0].cell(columns[role]) if role in ("onset", "end") else ""
    if to_clock(first) is not None:
        # MNE writes elapsed time as a time of day in 1970.
        from_zero = onset[0] == 0 and not re.match(r"\S+[ T]\d|.*m\.?$", first.lower())
        if not from_zero and not first.startswith("1970-01-01"):
            return onset - onset[0], duration, float(onset[0])
    elif role == "onset" and not columns.keys() & {"duration", "end", "epoch"}:
        stated = request.times or names_onsets(header.cell(columns["onset"]))
        if onset[0] > 0 and not stated:
            warn(
                f"The hypnogram's times begin at {onset[0]:g} s, so they may be when "
                "each stage ends, as Visbrain writes them. They were read as onsets. "
                "Pass times='onset' or times='end' to say which."
            )
    return onset, duration, None


def read_spans(table: Table, columns: dict[str, int]) -> tuple[Array, Array]:
    """Return the onsets, and the durations as stated: 0 where there is none."""
    header, rows = table.header, table.rows
    onset = read_column(rows, header, columns["onset"])
    if "duration" in columns:
        k = columns["duration"]
        given = np.array([row.cell(k).lower() not in _MISSING for row in rows])
        duration = np.zeros(len(rows))
        if given.any():
            duration[given] = read_column([*compress(rows, given)], header, k)
        return onset, duration
    if "end" in columns:
        duration = read_column(rows, header, columns["end"]) - onset
        clock = to_clock(rows[0].cell(columns["end"])) is not None
        return onset, duration % DAY if clock else duration
    return onset, np.zeros(len(rows))


def _from_onsets(
    table: Table, columns: dict[str, int], request: Request
) -> tuple[Array, Array]:
    onset, duration = read_spans(table, columns)
    step = np.median(np.diff(onset)) if len(onset) > 1 else 0
    if not duration.any() and 0 < step <= 1 < request.epoch:
        raise ValueError(
            f"its onsets are {step:g} s apart, but epoch is {request.epoch:g} s. Pass "
            "that as epoch, or put the unit in the heading, as in 'onset (min)'."
        )
    return onset, np.where(duration == 0, until_next(onset, request.epoch), duration)


def _from_ends(
    table: Table, columns: dict[str, int], epoch: float
) -> tuple[Array, Array]:
    header, rows = table.header, table.rows
    end = read_column(rows, header, columns["end"])
    if "duration" in columns:
        duration = read_column(rows, header, columns["duration"])
        return end - duration, duration
    start = 0.0
    if to_clock(rows[0].cell(columns["end"])) is not None:
        if not np.allclose(np.diff(end), epoch):
            raise ValueError(
                "its stages end at times of day, so the start of the first is not "
                "known. Add a column headed duration, or write the ends in seconds."
            )
        start = end[0] - epoch
    onset = np.append(start, end[:-1])
    return onset, end - onset


def _from_epochs(
    table: Table, columns: dict[str, int], epoch: float
) -> tuple[Array, Array]:
    header, rows = table.header, table.rows
    duration = np.full(len(rows), epoch)
    if "duration" in columns:
        duration = read_column(rows, header, columns["duration"])
    if "epoch" not in columns:
        return np.cumsum(duration) - duration, duration
    numbers = read_column(rows, header, columns["epoch"])
    if len(rows) > 1 and np.allclose(np.diff(numbers), epoch) and epoch > 1:
        raise ValueError(f"its epoch numbers look like seconds. {_ADVICE}")
    return (numbers - min(1, numbers[0])) * epoch, duration


def read_column(rows: list[Row], header: Row, column: int) -> Array:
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
        midnights = np.cumsum(np.diff(values, prepend=values[0]) < -DAY / 2)
        return values + DAY * midnights
    return values * unit_of(header.cell(column))


def _require(rows: list[Row], holds: Array, problem: str) -> None:
    if not holds.all():
        row = rows[holds.argmin()]
        raise ValueError(f"line {row.line}: {' '.join(row.cells)!r} {problem}")
