"""Elan's .hyp files: four lines of header, then a code for each epoch."""

import re

from ...utils import warn
from ..scoring import Request, Scoring, score_epochs
from ..stages import RK_CODES
from ..text_tables import to_number

_CODES = RK_CODES | {-1: "unscored", -2: "unscored"}
_FIELD = re.compile(
    r"\W*(time_base|sampling_period|epoch_nb|epoch_list)\b[\s\"',;|:=]*(.*)",
    re.IGNORECASE,
)
_PADDING = " \t\"',;|"


def matches(lines: list[str]) -> bool:
    """Tell whether these are the lines of an Elan file."""
    fields = {match[1].lower() for line in lines[:40] if (match := _FIELD.match(line))}
    return bool(fields & {"time_base", "epoch_list"})


def read(lines: list[str], request: Request) -> Scoring:
    """Read the codes, each of which lasts ``time_base`` seconds."""
    request.refuse_table_options("an Elan file")
    header: dict[str, float | None] = {}
    labels: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        if field := _FIELD.match(line):
            if labels:
                raise ValueError(
                    f"line {number} starts a second header. Split it there."
                )
            header[field[1].lower()] = to_number(field[2].strip(_PADDING))
        elif header and (text := line.strip(_PADDING)) and not text.startswith("#"):
            labels[f"line {number}"] = text
    epoch = header.get("time_base")
    if epoch is None or epoch <= 0:
        raise ValueError(
            "its Elan header does not say how many seconds a code lasts. Begin it with "
            "a line such as 'time_base 30'."
        )
    scoring = score_epochs(labels, request.with_stated(epoch, _CODES))
    if (stated := header.get("epoch_nb")) and stated != len(labels):
        warn(
            f"The hypnogram's header counts {stated:g} epochs, but it lists "
            f"{len(labels)}. They are read from 0 s on: check that none is missing."
        )
    return scoring
