"""Finding a table among titles, comments and footers."""

import difflib
import re
from collections import Counter
from functools import cache, partial
from typing import Any, NamedTuple

from .headings import role_of
from .scoring import NO_STAGES
from .stages import Codes, parse_stage
from .text_tables import Row, is_time, split_lines, to_number

# A spreadsheet's #N/A or #VALUE! is a damaged cell, not a comment.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
_UNIT = re.compile(r"\[.*\]|\(.*\)|-+|m?s|sec|min")
# A lone word below the stages may be a misspelt one.
_REMARK = re.compile(r"\S\s+\S|[:=]|^\W+$|^(total|sum|end|eof)", re.IGNORECASE)


class Table(NamedTuple):
    """Headings, with no cells if there are none, and the rows below them."""

    header: Row
    rows: list[Row]
    may_start_early: bool = False


def split_rows(lines: list[str], codes: Codes) -> list[Row]:
    """Split the lines at the separator that shows the most stages."""
    stage_of = cache(partial(parse_stage, codes=codes))
    fit = partial(_fit, stage_of)
    *separated, spaced = split_lines(lines)
    rows = max(separated, key=fit)
    # Labels hold spaces too, so these separate only where nothing else does.
    if fit(spaced)[:2] > tuple(2 * count for count in fit(rows)[:2]):
        rows = spaced
    if rows and len(last := [*filter(None, rows[-1].cells)]) > 3:
        across = 3 * sum(bool(stage_of(cell)) for cell in last) > 2 * len(last)
        if across and fit(rows)[0] == 1:
            # Each stage needs a line number of its own.
            rows = [Row(rows[-1].line + k, [cell]) for k, cell in enumerate(last)]
    return rows


def find_table(rows: list[Row], codes: Codes) -> Table:
    """Return the headings, and all rows from the first of data."""
    body = [row for row in rows if not _COMMENT.match(row.cells[0]) or _heads(row)]
    data = [row for row in body if any(_is_value(cell, codes) for cell in row.cells)]
    if not data:
        raise ValueError(NO_STAGES)
    # Titles can hold numbers too, but few are shaped like the rows of the table.
    shape = usual_shape(data)
    start = body.index(next(row for row in data if _shape(row) == shape))
    seen = Counter(tuple(row.cells) for row in body)
    while start and (
        _is_like(above := body[start - 1], body[start], codes)
        # An unknown label that comes again is a stage, not a title.
        or (seen[tuple(above.cells)] > 1 and _is_plain_word(above.cells[0]))
    ):
        start -= 1
    header, units = Row(0, []), Row(0, [])
    for row in reversed(body[:start]):
        if _holds_units(row):
            units = row
        elif len(row.cells) >= len(shape) and not any(map(is_time, row.cells)):
            header = row
            break
    table = [
        row
        for row in body[start:]
        if row.cells != header.cells and not _COMMENT.match(row.cells[0])
    ]
    headings = [
        f"{cell} {units.cell(k)}"
        if _UNIT.fullmatch(units.cell(k)) and units.cell(k).strip("[]()-")
        else cell
        for k, cell in enumerate(header.cells)
    ]
    return Table(Row(header.line, headings), table)


def cut_footer(table: Table, column: int, codes: Codes) -> tuple[Table, list[Row]]:
    """Split off the totals and remarks below the last row of data."""
    rows, shape = table.rows, usual_shape(table.rows)

    def is_data(row: Row) -> bool:
        text, first = row.cell(column), row.cells[0]
        if to_number(text) is None and parse_stage(text, codes):
            return True
        if re.fullmatch(r"(sleep )?stage \w{1,2}", text.lower()):
            return True
        if len(shape) == 1:
            return is_time(text) or not (any(row.cells[1:]) or _REMARK.search(text))
        if shape[0]:
            return is_time(first) or (_shape(row)[1:] == shape[1:] and first[:1] == "#")
        return _shape(row) == shape and not (column == 0 and _REMARK.search(first))

    usual = [k for k, row in enumerate(rows) if _shape(row) == shape and is_data(row)]
    stop = usual[-1] + 1 if usual else len(rows)
    while stop < len(rows) and is_data(rows[stop]):
        stop += 1
    return table._replace(rows=rows[:stop]), rows[stop:]


def usual_shape(rows: list[Row]) -> tuple[bool, ...]:
    """Tell which cells hold numbers in most rows."""
    return Counter(map(_shape, reversed(rows))).most_common(1)[0][0]


def _fit(stage_of: Any, rows: list[Row]) -> tuple[int, int, int]:
    """Rank a way to split the lines: by its rows with a stage, then those of times."""
    named = sum(any(map(stage_of, row.cells)) for row in rows)
    timed = sum(all(map(is_time, filter(None, row.cells))) for row in rows)
    return named, timed, sum(any(map(is_time, row.cells)) for row in rows)


def _is_plain_word(text: str) -> bool:
    return text[:1].isalpha() and role_of(text) is None


def _heads(row: Row) -> bool:
    return sum(role_of(cell) is not None for cell in row.cells) > 1


def _is_value(cell: str, codes: Codes) -> bool:
    return is_time(cell) or parse_stage(cell, codes) is not None


def _shape(row: Row) -> tuple[bool, ...]:
    """Tell which cells hold numbers, up to the last that is filled."""
    width = max(k for k, cell in enumerate(row.cells) if cell) + 1
    return tuple(is_time(cell) for cell in row.cells[:width])


def _is_like(row: Row, below: Row, codes: Codes) -> bool:
    """Tell a row of data from a title: taking it for one would move every stage."""
    filled = [cell for cell in row.cells if cell]
    if _is_header(row, below):
        return False
    if len([cell for cell in below.cells if cell]) > 1:
        pairs = zip(row.cells, below.cells, strict=False)
        timed = [is_time(upper) for upper, lower in pairs if is_time(lower)]
        named = any(parse_stage(cell) for cell in filled)
        whole = len(row.cells) >= len(_shape(below))
        return bool(timed and all(timed)) or (
            whole and (named or any(map(is_time, row.cells[1 : len(_shape(below))])))
        )
    text = filled[0]
    misspelt = difflib.get_close_matches(text.lower(), ["wake", "awake"], 1, 0.75)
    return len(filled) == 1 and (
        len(text) <= 2 or _is_value(text, codes) or bool(misspelt)
    )


def _is_header(row: Row, below: Row) -> bool:
    """Tell headings such as "stage_1" or "artefact" from the stages they look like."""
    filled = [cell for cell in row.cells if cell]
    if len(filled) < 2 or any(map(is_time, filled)):
        return False
    pairs = zip(row.cells, below.cells, strict=False)
    above_numbers = [upper for upper, lower in pairs if is_time(lower)]
    words = [cell for cell in above_numbers if cell.isalpha() and not parse_stage(cell)]
    return any(map(role_of, above_numbers)) or (bool(words) and len(above_numbers) > 1)


def _holds_units(row: Row) -> bool:
    """Tell a row of units, such as Noxturnal writes below its headings."""
    filled = [cell for cell in row.cells if cell]
    count = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    return 2 * count > len(filled) and len(row.cells) > 1
