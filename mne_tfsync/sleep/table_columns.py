"""Choosing the column of stages, and the run, in a table that may have several."""

import re
from collections import Counter
from functools import cache, partial
from itertools import groupby

import numpy as np

from ..utils import name_list
from .headings import names_stages, plain, role_of
from .scoring import NO_STAGES, Request
from .stage_times import read_column
from .stages import Codes, code_key, parse_stage
from .table_layout import Table, usual_shape
from .text_tables import Row, to_number

_RUN = re.compile(r"\b(run|session|ses|subject|sub|participant|night|record|file|id\b)")


def choose_column(table: Table, request: Request) -> int:
    """Return the column that the caller names, or else the likeliest one."""
    width = max(len(row.cells) for row in table.rows)
    if isinstance(wanted := request.column, str):
        cells = table.header.cells
        found = [k for k, cell in enumerate(cells) if cell == wanted] or [
            k for k, cell in enumerate(cells) if plain(cell) == plain(wanted)
        ]
    elif wanted is not None:
        found = [int(wanted)] if 0 <= wanted < width else []
    else:
        merit = partial(_merit, table, request.codes)
        column = max(range(width), key=merit)
        numbers = [to_number(row.cell(column)) for row in table.rows]
        rising = None not in numbers and numbers == sorted(set(filter(None, numbers)))
        if not merit(column)[0] and (rising or len(usual_shape(table.rows)) > 1):
            raise ValueError(NO_STAGES)
        return column
    if len(found) != 1:
        raise ValueError(
            f"column={wanted!r} names {len(found) or 'none'} of its columns. Use one "
            f"of {name_list((_name(table, k) for k in range(width)), 30)}."
        )
    return found[0]


def check_one_scoring(table: Table, column: int, codes: Codes) -> None:
    """Refuse a table in which another column holds other stages."""
    width = max(len(row.cells) for row in table.rows)
    rivals = [
        k for k in range(width) if k != column and _rivals(table, column, k, codes)
    ]
    if rivals:
        names = [_name(table, k) for k in sorted([column, *rivals])]
        raise ValueError(
            f"the columns {' and '.join(names)} {'all' if rivals[1:] else 'both'} hold "
            f"stages, and they differ. Choose one, as in column={names[0]}."
        )


def choose_run(table: Table, taken: dict[str, int], run: str | int | None) -> list[Row]:
    """Return the rows of one run. ``taken`` has the columns of stages and times."""
    header, rows = table.header, table.rows
    free = [k for k in range(len(rows[0].cells)) if k not in taken.values()]
    changes = {
        k: np.array(
            [a.cell(k) != b.cell(k) for a, b in zip(rows, rows[1:], strict=False)], bool
        )
        for k in free
    }
    keys = [k for k in free if _RUN.search(plain(header.cell(k)))]
    keys = [k for k in keys if len(rows) < 3 or not changes[k].all()]
    timed = [taken[role] for role in ("onset", "end", "epoch") if role in taken]
    if timed:
        restarts = np.diff(read_column(rows, header, timed[0])) <= 0
        marks = [k for k in free if changes[k].any() and restarts[changes[k]].all()]
        if not marks and run is None:
            return rows
        keys = [k for k in marks if k in keys] or marks or keys
    keys = [k for k in keys if changes[k].any()] or keys[-1:]
    labels = ["/".join(row.cell(k) for k in keys) for row in rows]
    runs = [label for label, _ in groupby(labels)]
    if run is None and (len(runs) == 1 or (not timed and len(set(runs)) < len(runs))):
        return rows
    if not keys:
        raise ValueError(
            f"run={run!r} was given, but no column names runs. Leave it out."
        )
    wanted = code_key(str(run))
    chosen = [r for r, x in zip(rows, labels, strict=True) if code_key(x) == wanted]
    if run is None or not chosen:
        raise ValueError(
            f"it holds the runs {name_list(map(repr, dict.fromkeys(runs)))}. Choose "
            f"one, as in run={runs[0]!r}."
        )
    return chosen


def _name(table: Table, column: int) -> str:
    """Return the value of ``column`` that selects a column."""
    heading = table.header.cell(column)
    unique = heading and table.header.cells.count(heading) == 1
    return repr(heading) if unique else str(column)


def _is_code(cell: str, codes: Codes) -> bool:
    return to_number(cell) in range(-2, 11) or parse_stage(cell, codes) is not None


def _merit(table: Table, codes: Codes, column: int) -> tuple[int, ...]:
    """Rank a column as that of the stages."""
    heading = table.header.cell(column)
    cells = Counter(row.cell(column) for row in table.rows)
    known = {cell: n for cell, n in cells.items() if parse_stage(cell, codes)}
    named = sum(n for cell, n in known.items() if to_number(cell) is None)
    coded = sum(n for cell, n in cells.items() if _is_code(cell, codes))
    role, most = role_of(heading), len(table.rows) / 2
    return (
        role in (None, "stage") and any(cells),
        named > most or (names_stages(heading) and coded > most),
        named,
        role == "stage" and bool(known),
        sum(known.values()),
        role == "stage",
        coded,
        column,
    )


def _rivals(table: Table, column: int, other: int, codes: Codes) -> bool:
    """Tell whether a column could be the stages too, and would give other ones."""
    ours, theirs = table.header.cell(column), table.header.cell(other)
    is_code = cache(partial(_is_code, codes=codes))
    cells = [(row.cell(column), row.cell(other)) for row in table.rows]
    cells = [pair for pair in cells if all(map(is_code, pair))]
    headed = names_stages(theirs)
    if role_of(theirs) not in (None, "stage") or not cells:
        return False
    read = cache(lambda cell: parse_stage(cell, codes) or code_key(cell))
    pairs = [(read(a), read(b)) for a, b in cells]
    agree = sum(a == b for a, b in pairs)
    varied = len({b for _, b in pairs}) > 1
    if agree == len(pairs) or not (
        headed or (varied and 2 * len(pairs) > len(table.rows))
    ):
        return False
    we_name, they_name = (
        any(to_number(cell) is None for cell in side)
        for side in zip(*cells, strict=True)
    )
    if they_name:
        return True
    if we_name:
        # Numbers that only repeat the names, as BIDS's "value" does, are no scoring.
        return headed and len(set(pairs)) > len({b for _, b in pairs})
    timed = theirs and {"onset", "epoch"} & set(map(role_of, table.header.cells))
    counter = not timed and (np.diff([to_number(b) or 0 for _, b in cells]) == 1).all()
    alike = role_of(ours) == role_of(theirs) and not names_stages(ours)
    return headed or (not counter and (alike or 2 * agree > len(pairs)))
