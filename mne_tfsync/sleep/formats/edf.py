"""Stages in the annotations of EDF+ and BDF+ files (Kemp and Olivan, 2003)."""

import re
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import numpy as np

from ...utils import name_list, warn
from ...utils.typing import Array
from ..scoring import NO_STAGES, SLACK, Request, Scoring, overlaps
from ..stages import explain_unknown, parse_stage
from ..text_tables import to_clock, to_number

# A time-stamped annotation list: an onset, perhaps a duration, and texts.
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\x14")
# What anonymisers write: the first day that EDF can hold.
_NO_DATE = date(1985, 1, 1)


def read(path: Path, request: Request) -> Scoring:
    """Read the stages, and the time at which the file starts."""
    request.refuse_table_options("EDF+")
    header, data = _read_annotation_signals(path)
    lists = _TAL.findall(data)
    # An empty first text stamps the first record, which is onset 0 in MNE too.
    stamp = float(lists[0][0]) if lists and not lists[0][2].split(b"\x14")[0] else 0
    notes = sorted(
        (float(start) - stamp, float(length or 0), _decode(text))
        for start, length, texts in lists
        for text in texts.split(b"\x14")
        if text
    )
    if not notes:
        raise ValueError(NO_STAGES)
    onset, duration, texts = map(np.array, zip(*notes, strict=True))
    stages = [parse_stage(text, request.codes) for text in texts]
    scored = np.array([stage is not None for stage in stages], bool)
    _check_others(onset, duration, texts.tolist(), scored, request)
    onset, duration = onset[scored], duration[scored]
    duration = np.where(
        duration > 0, duration, np.append(np.diff(onset), request.epoch)
    )
    clock, day = _read_start(header)
    # MNE drops a recording's fraction of a second, so the hypnogram's goes too.
    clock = None if clock is None else clock + int(stamp)
    return Scoring(onset, duration, [*filter(None, stages)], clock, day)


def _check_others(
    onset: Array, duration: Array, texts: list[str], scored: Array, request: Request
) -> None:
    """Make sure that the annotations which are left out are no stages."""
    for k in np.flatnonzero(~scored):
        # Beside named stages, a number that lasts no time is an event's code.
        alone = not scored.any() and texts[k].lstrip("-").isdecimal()
        if to_number(texts[k]) is not None and (duration[k] or alone):
            raise ValueError(explain_unknown(texts[k], request.codes, texts))
    if not scored.any():
        raise ValueError(f"{NO_STAGES} It has {name_list(dict.fromkeys(texts))}.")
    whole_epochs = (duration > 0) & (duration % request.epoch < SLACK)
    suspect = ~scored & whole_epochs & ~overlaps(onset, duration, scored)
    if suspect.any():
        labels = dict.fromkeys(texts[k] for k in np.flatnonzero(suspect))
        warn(
            f"Left out annotations that fill epochs with no stage: "
            f"{name_list(labels)}. If they are stages, give them in codes."
        )


def _read_annotation_signals(path: Path) -> tuple[str, bytes]:
    """Return the fixed header and the annotations' bytes, skipping the samples."""
    with path.open("rb") as file:
        header = file.read(256).decode("latin1").replace("\0", " ")
        try:
            count = int(header[252:256])
            fields = file.read(256 * max(count, 0)).replace(b"\0", b" ")
            sizes = [int(fields[216 * count + 8 * k :][:8]) for k in range(count)]
            if min(sizes) < 0:
                raise ValueError
        except ValueError:
            raise ValueError(
                "it has no valid EDF header. Export it again or, if it is text, give "
                "it a name that ends in .txt."
            ) from None
        width = 3 if header.startswith("\xff") else 2
        edges = (width * np.cumsum([0, *sizes])).tolist()
        signals = [
            k
            for k in range(count)
            if sizes[k] and b"annotations" in fields[16 * k : 16 * k + 16].lower()
        ]
        if not signals:
            raise ValueError(
                "it holds no sleep stages, as it has no EDF+ annotations. Pass the "
                "file that the scoring was exported to."
            )
        parts, start, stop = [], file.tell(), path.stat().st_size
        for record in range(start, stop, edges[-1]):
            for k in signals:
                file.seek(record + edges[k])
                parts.append(file.read(edges[k + 1] - edges[k]))
    stated = to_number(header[236:244].strip()) or 0
    if stop - start < stated * edges[-1]:
        warn(f"{path.name} is shorter than its header says, so stages may be missing.")
    return header, b"\0".join(parts)


def _read_start(header: str) -> tuple[float | None, date | None]:
    """Return the time of day and the date, each None if it is withheld."""
    clock = to_clock(header[176:184].strip())
    stated = re.match(r"Startdate (\S+)", header[88:168])
    day = None
    try:
        day = datetime.strptime(stated[1] if stated else "", "%d-%b-%Y").date()
    except ValueError:
        if short := re.fullmatch(r"(\d\d)\D(\d\d)\D(\d\d)", header[168:176]):
            year = 1985 + (int(short[3]) - 85) % 100
            with suppress(ValueError):
                day = date(year, int(short[2]), int(short[1]))
    if day is None or day == _NO_DATE:
        return clock or None, None
    return clock, day


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin1")
