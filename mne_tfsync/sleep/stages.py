"""The names that sleep labs give to stages."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..utils import name_list
from .text_tables import to_number

SLEEP = ("N1", "N2", "N3", "REM")
STAGES = ("W", *SLEEP, "movement", "unscored")

_NAMES = {
    "W": r"w|wk|wake|awake|wakefulness|[eé]veil|[ns]0",
    "N1": r"(n|s|nrem)1",
    "N2": r"(n|s|nrem)2",
    "N3": r"(n|s|nrem)[34]|sws",
    "REM": r"r|rem",
    "movement": r"m|mt|mvt|movement(time)?",
    "unscored": r"\?+|u|uns|unscored|notscored|unknown|a|art|art[ei]fact",
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}

Codes = dict[str | float, str]

#: The stages of Rechtschaffen and Kales, as the formats that fix numbers have them.
RK_CODES: Codes = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM"}


def parse_stage(text: str, codes: Codes | None = None) -> str | None:
    """Return the stage that a label names, or None. Bare numbers need ``codes``."""
    if codes and (stage := codes.get(code_key(text))):
        return stage
    if to_number(text) is not None:
        return None
    word = re.sub(r"[\s_:/-]+", "", text.lower())
    if prefix := re.match(r"(sleep)?stage|sleep", word):
        word = word[prefix.end() :]
        word = _ROMAN.get(word, word)
        word = f"s{word}" if word.isdecimal() else word
    return next((name for name in STAGES if re.fullmatch(_NAMES[name], word)), None)


def check_codes(codes: Mapping[Any, str] | None) -> Codes:
    """Return a lab's own labels, each with its standard stage."""
    if codes is None:
        return {}
    if not isinstance(codes, Mapping):
        raise TypeError(
            f"codes must be a dict such as {{0: 'W', 1: 'N1'}}, not {codes!r}."
        )
    checked = {}
    for code, name in codes.items():
        if (stage := parse_stage(str(name))) is None:
            raise ValueError(
                f"codes maps {code!r} to {name!r}, which is not a stage. Map each of "
                f"the file's labels to one of {', '.join(STAGES)}."
            )
        checked[code_key(str(code))] = stage
    return checked


def explain_unknown(text: str, codes: Codes, labels: Iterable[str] = ()) -> str:
    """Say why a label is no stage, and how to make it and the other labels one."""
    if to_number(text) is None:
        return (
            f"{text!r} is not a known sleep stage. Remove it, or say what it means, as "
            f"in codes={{{text!r}: 'unscored'}}."
        )
    numbers = {to_number(label) for label in {text, *labels}}
    missing = sorted(n for n in numbers if n is not None and n not in codes)
    listed = name_list(f"{number:g}" for number in missing)
    if codes:
        return (
            f"the stage {text} is not in codes. Add {listed}, as one of "
            f"{', '.join(STAGES)}."
        )
    usual = RK_CODES if 5 in missing else RK_CODES | {4: "REM"}
    example = (f"{n:g}: {usual.get(n, 'unscored')!r}" for n in missing[:12])
    return (
        f"the stage is the bare number {text}, and numbers mean different stages in "
        f"different labs. Look up what {listed} mean in yours, and say so in this "
        f"form: codes={{{', '.join(example)}}}."
    )


def code_key(text: str) -> str | float:
    """Return a label in the form in which it is looked up."""
    number = to_number(text)
    return " ".join(text.lower().split()) if number is None else number
