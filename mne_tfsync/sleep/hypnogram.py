"""Reading sleep stages from EDF+ and text files."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..utils import check_number, name_list, verbose, warn
from ..utils.typing import Array, PathLike, Verbose
from .stage_times import find_time_columns, is_time, read_times, role_of
from .stages import Codes, check_codes, explain_unknown, parse_stage
from .text_tables import Row, read_lines, split_lines, to_number

Scored = tuple[Array, Array, list[str]]

# A spreadsheet's #N/A or #VALUE! is a damaged cell, not a comment.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
_NO_STAGES = (
    "it holds no sleep stages. Labels such as W, N1, S2, REM or 'Sleep stage 3' are "
    "understood, and others can be given in codes."
)


@verbose
def read_hypnogram(
    fname: PathLike,
    *,
    epoch: float = 30.0,
    codes: Mapping[Any, str] | None = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Read sleep stages from EDF+ annotations, or from a text or CSV file.

    A text file has one stage a row. It may have title lines, headings, and columns for
    the onset, duration, end or epoch number. Its encoding, separator and decimal mark
    are detected, and letter case and empty rows do not matter.

    Parameters
    ----------
    fname : path-like
        The file. A name that ends in ``.edf`` or ``.bdf`` is read as EDF+.
    epoch : float
        The seconds that one stage lasts, where the file does not say.
    codes : dict | None
        The stage that each of the file's own labels stands for, such as
        ``{0: "W", 1: "N1"}``. Bare numbers need this, as their meaning differs by lab.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    mne.Annotations
        One for each scored row, described as ``"W"``, ``"N1"``, ``"N2"``, ``"N3"``
        (with stage 4), ``"REM"``, ``"movement"`` or ``"unscored"``. Onsets are seconds
        from the start of the recording, so set them on the Raw before cropping it.

    See Also
    --------
    find_sleep_onset

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import mne_tfsync as tfs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "night.txt")
    ...     with path.open("w") as file:
    ...         print("Night 1", "Wake", "S1", "S2", sep=chr(10), file=file)
    ...     stages = tfs.read_hypnogram(path)
    >>> stages.description.tolist(), stages.onset.tolist()
    (['W', 'N1', 'N2'], [0.0, 30.0, 60.0])
    """
    epoch, known = check_number("epoch", epoch, 0), check_codes(codes)
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    lines = None if path.suffix.lower() in (".edf", ".bdf") else read_lines(path)
    try:
        if lines is None:
            return mne.Annotations(*_read_edf(path, epoch, known))
        return mne.Annotations(*_read_text(lines, epoch, known))
    except ValueError as error:
        raise ValueError(f"Cannot read the hypnogram {path.name}: {error}") from None


def _read_edf(path: Path, epoch: float, codes: Codes) -> Scored:
    try:
        notes = mne.read_annotations(path)
    except UnicodeDecodeError:
        notes = mne.read_annotations(path, encoding="latin1")
    stages = [parse_stage(text, codes) for text in notes.description]
    scored = np.array([stage is not None for stage in stages], bool)
    # Beside named stages, a number that lasts no time is an event's code.
    for text, length in zip(
        notes.description[~scored], notes.duration[~scored], strict=True
    ):
        if to_number(text) is not None and (length or not scored.any()):
            raise ValueError(explain_unknown(text, codes))
    if not scored.any():
        raise ValueError(_NO_STAGES)
    onset, duration = notes.onset[scored], notes.duration[scored]
    until_next = np.append(np.diff(onset), epoch)
    return onset, np.where(duration > 0, duration, until_next), [*filter(None, stages)]


def _read_text(lines: list[str], epoch: float, codes: Codes) -> Scored:
    stage_of = cache(partial(parse_stage, codes=codes))
    fit = partial(_fit, stage_of)
    *separated, spaced = split_lines(lines)
    rows = max(separated, key=fit)
    # Labels hold spaces too, so these separate only where nothing else does.
    if fit(spaced) > tuple(2 * count for count in fit(rows)):
        rows = spaced
    if rows and len(last := [*filter(None, rows[-1].cells)]) > 3:
        across = all(stage_of(cell) for cell in last)
        if across and fit(rows)[0] == 1:
            rows = [Row(rows[-1].line, [cell]) for cell in last]
    header, rows, column = _find_table(rows, codes)
    _check_one_scoring(rows, column)
    stages = [stage_of(row.cell(column) or "?") for row in rows]
    scored = [row for row, stage in zip(rows, stages, strict=True) if stage]
    columns = find_time_columns(scored, header, column, epoch) if scored else {}
    # Only where each row has its own span can one be left out without moving others.
    spans = "onset" in columns and ("duration" in columns or "end" in columns)
    skipped = []
    for row, stage in zip(rows, stages, strict=True):
        if stage is None:
            skipped.append(text := row.cell(column))
            if not spans or to_number(text) is not None:
                raise ValueError(f"line {row.line}: {explain_unknown(text, codes)}")
    onset, duration = read_times(scored, header, columns, epoch)
    if skipped:
        warn(
            f"Left out rows that are not sleep stages: "
            f"{name_list(dict.fromkeys(skipped))}. If they are, give them in codes."
        )
    return onset, duration, [*filter(None, stages)]


def _find_table(rows: list[Row], codes: Codes) -> tuple[Row, list[Row], int]:
    """Return the headings, the rows of data, and the column of the stages."""
    body = [row for row in rows if not _COMMENT.match(row.cells[0]) or _heads(row)]
    data = [row for row in body if any(_is_value(cell, codes) for cell in row.cells)]
    if not data:
        raise ValueError(_NO_STAGES)
    # Titles can hold numbers too, but few are shaped like the rows of the table.
    shape = Counter(map(_shape, reversed(data))).most_common(1)[0][0]
    start = body.index(next(row for row in data if _shape(row) == shape))
    seen = Counter(tuple(row.cells) for row in body)
    while start and (
        _is_like(above := body[start - 1], body[start], codes)
        # An unknown label that comes again is a stage, not a title.
        or (seen[tuple(above.cells)] > 1 and _is_plain_word(above.cells[0]))
    ):
        start -= 1
    header = Row(0, [])
    for row in reversed(body[:start]):
        if len(row.cells) >= len(shape) and not any(map(is_time, row.cells)):
            header = row
            break
    table = [
        row
        for row in body[start:]
        if row.cells != header.cells and not _COMMENT.match(row.cells[0])
    ]
    merit = partial(_merit, header, table, codes)
    column = max(range(max(len(row.cells) for row in table)), key=merit)
    numbers = [to_number(row.cell(column)) for row in table]
    counts_up = None not in numbers and numbers == sorted(set(filter(None, numbers)))
    if not merit(column)[0] and (counts_up or len(shape) > 1):
        raise ValueError(_NO_STAGES)
    return header, table, column


def _fit(stage_of: Any, rows: list[Row]) -> tuple[int, int]:
    """Rank a way to split the lines: by its rows with a stage, then those of times."""
    named = sum(any(map(stage_of, row.cells)) for row in rows)
    return named, sum(all(map(is_time, filter(None, row.cells))) for row in rows)


def _merit(
    header: Row, table: list[Row], codes: Codes, column: int
) -> tuple[bool, int, bool, int]:
    """Rank a column as that of the stages."""
    role = role_of(header.cell(column))
    cells = Counter(row.cell(column) for row in table)
    known = sum(count for cell, count in cells.items() if parse_stage(cell, codes))
    usable = role in (None, "stage") and any(cells)
    return usable, known, role == "stage", column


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


def _check_one_scoring(rows: list[Row], column: int) -> None:
    stage_of = cache(parse_stage)
    for other in range(len(rows[0].cells)):
        pairs = [
            (stage_of(row.cell(column)), stage_of(row.cell(other))) for row in rows
        ]
        both = [pair for pair in pairs if all(pair)]
        varied = len({second for _, second in both}) > 1
        if varied and 2 * len(both) > len(rows) and any(a != b for a, b in both):
            raise ValueError(
                f"columns {min(column, other) + 1} and {max(column, other) + 1} both "
                "hold stages, and they differ. Keep one of them."
            )
