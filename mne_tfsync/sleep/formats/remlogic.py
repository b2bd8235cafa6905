"""RemLogic's event export, in which stages are some of the events.

Its column "Sleep Stage" is filled for every event, so only "Event" tells which rows
are epochs.
"""

import re

from ...utils import name_list
from ..headings import plain, role_of
from ..scoring import NO_STAGES
from ..stages import Codes, parse_stage
from ..table_layout import Table
from ..table_reader import warn_left_out
from ..text_tables import Row, is_time

_EVENT = re.compile(r"event|evenement|ereignis|evento")


def find_table(rows: list[Row], codes: Codes) -> Table | None:
    """Return the rows that are stages, or None if this is no such export."""
    titled = any("remlogic" in " ".join(row.cells).lower() for row in rows[:5])
    for start, header in enumerate(rows):
        events = [k for k, c in enumerate(header.cells) if _EVENT.fullmatch(plain(c))]
        if not events or "onset" not in (roles := [*map(role_of, header.cells)]):
            continue
        body = [row for row in rows[start + 1 :] if row.cells != header.cells]
        labels = dict.fromkeys(row.cell(events[0]) for row in body)
        if not titled and not any(x.upper().startswith("SLEEP-") for x in labels):
            return None
        stages = {label for label in labels if parse_stage(label, codes)}
        if not stages:
            raise ValueError(
                f"{NO_STAGES} Its events are {name_list(labels)}: export it again with "
                "the stages among them."
            )
        time = roles.index("onset")
        # Rows with no time stay, to be named as a footer or as damage.
        others = {
            row.line: row.cell(events[0])
            for row in body
            if row.cell(events[0]) not in stages and is_time(row.cell(time))
        }
        warn_left_out(others.values())
        return Table(header, [row for row in body if row.line not in others])
    return None
