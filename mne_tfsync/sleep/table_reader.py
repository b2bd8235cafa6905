"""Reading the stages and their times from a table."""

from collections.abc import Iterable
from functools import cache, partial

import numpy as np

from ..utils import name_list, warn
from .scoring import Request, Scoring, overlaps
from .stage_times import find_time_columns, read_spans, read_times
from .stages import SLEEP, explain_unknown, parse_stage
from .table_columns import check_one_scoring, choose_column, choose_run
from .table_layout import Table, cut_footer
from .text_tables import to_number


def read_table(table: Table, request: Request) -> Scoring:
    """Read one column of stages, in one run."""
    codes = request.codes
    column = choose_column(table, request)
    table, footer = cut_footer(table, column, codes)
    if request.column is None:
        check_one_scoring(table, column, codes)
    stage_of = cache(partial(parse_stage, codes=codes))
    labels = {row.line: row.cell(column) or "?" for row in table.rows}
    # Bare numbers are stages too, though their meaning may still be unknown.
    staged = {
        x for x in set(labels.values()) if stage_of(x) or to_number(x) is not None
    }
    scored = [row for row in table.rows if labels[row.line] in staged]
    columns: dict[str, int] = {}
    if any(map(stage_of, staged)):
        table = table._replace(rows=scored)
        columns = find_time_columns(table, column, request)
        scored = choose_run(table, {**columns, "stage": column}, request.run)
        for line in {row.line for row in table.rows} - {row.line for row in scored}:
            del labels[line]
    # Only where each row has its own span can one be left out without moving others.
    spans = "onset" in columns and ("duration" in columns or "end" in columns)
    others = {line: text for line, text in labels.items() if not stage_of(text)}
    for line, text in others.items():
        if not spans or to_number(text) is not None:
            problem = explain_unknown(text, codes, others.values())
            raise ValueError(f"line {line}: {problem}")
    table = table._replace(rows=scored)
    if spans:
        stages = [stage_of(labels[row.line]) for row in table.rows]
        events = _find_events(table, stages, columns)
        others |= {line: labels[line] for line in events}
        table = table._replace(rows=[r for r in table.rows if r.line not in events])
    onset, duration, clock = read_times(table, columns, request)
    warn_left_out(others.values())
    if footer:
        warn(
            f"Left out the rows from line {footer[0].line} on as a footer: "
            f"{name_list((repr(' '.join(row.cells).strip()) for row in footer), 4)}."
        )
    names = [stage_of(labels[row.line]) or "" for row in table.rows]
    return Scoring(onset, duration, names, clock)


def warn_left_out(labels: Iterable[str]) -> None:
    """Name the events that were among the stages."""
    if names := dict.fromkeys(labels):
        warn(
            f"Left out rows that are not sleep stages: {name_list(names)}. If they "
            "are, give them in codes."
        )


def _find_events(
    table: Table, stages: list[str | None], columns: dict[str, int]
) -> set[int]:
    """Return the lines of movements and artefacts that lie inside a scored stage."""
    proper = np.isin(np.array(stages), ("W", *SLEEP))
    inside = ~proper & overlaps(*read_spans(table, columns), proper)
    return {table.rows[k].line for k in np.flatnonzero(inside)}
