"""Small tables as people and spreadsheets save them: any encoding and separator."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WORD = re.compile(
    r"(?:sleep )?stage [\w?]{1,4}(?!\S)|sleep stage|movement time"
    r"|\S+(?: [(\[]\w+[)\]])?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:\S+[ T])?(\d\d?)([:.])(\d\d)\2(\d\d(?:[.,]\d+)?) ?(?:([ap])\.?m\.?)?"
    r"(?:Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """The cells of a line that is not empty, with its number from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


def read_lines(path: Path) -> list[str]:
    """Decode a text file."""
    data = path.read_bytes()
    encoding = next((key for key in _MARKS if data.startswith(_MARKS[key])), "utf-8")
    for name, high in (("utf-16-be", data[::2]), ("utf-16-le", data[1::2])):
        if encoding == "utf-8" and high.count(0) > 0.8 * len(high):
            encoding = name
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Stages and numbers are ASCII, so the code page changes only the titles.
        text = data.decode("cp1252", errors="replace")
    text = re.sub("[\ufeff\u200b\x1a\0]|```[^\r\n]*", "", text)
    if re.search("[\x01-\x08]", text):
        raise ValueError(
            f"{path.name} is not a text file. Save it as CSV or text, or as EDF+ with "
            "a name that ends in .edf."
        )
    return unicodedata.normalize("NFKC", text).replace("−", "-").splitlines()


def split_lines(lines: list[str]) -> Iterator[list[Row]]:
    """Yield the rows under each possible separator, with spaces last."""
    for separator in "\t;|, ":
        rows = []
        for number, line in enumerate(lines, 1):
            if separator == " ":
                cells = _WORD.findall(" ".join(line.split()))
            else:
                # A line at a time, so that a stray quote swallows no other line.
                reader = csv.reader(
                    [line[:10_000]], delimiter=separator, skipinitialspace=True
                )
                cells = next(reader, [])
            cells = [cell.strip().strip("\"'").strip() for cell in cells]
            if any(cell.strip(",;|") for cell in cells):
                rows.append(Row(number, cells))
        yield rows


def to_number(text: str) -> float | None:
    """Read a number with a decimal point or comma, or return None."""
    if re.fullmatch(r"\d{1,3}([ ']\d{3})+([.,]\d+)?", text):
        text = re.sub("[ ']", "", text)
    elif both := re.fullmatch(r"\d{1,3}([.,])\d{3}(?!\1)[.,]\d+", text):
        text = text.replace(both[1], "")
    if re.fullmatch(r"[+-]?(\d+\.?|\d*[.,]\d+)([eE][+-]?\d\d?)?", text):
        return float(text.replace(",", "."))
    return None


def to_clock(text: str) -> float | None:
    """Read hh:mm:ss, after any date, as seconds from midnight, or return None."""
    match = _CLOCK.fullmatch(text)
    if not match or float(seconds := match[4].replace(",", ".")) >= 60:
        return None
    hours = int(match[1])
    if match[5]:
        hours = hours % 12 + 12 * (match[5].lower() == "p")
    return 3600 * hours + 60 * int(match[3]) + float(seconds)


@lru_cache(maxsize=4096)
def is_time(cell: str) -> bool:
    """Tell whether a cell holds a number or a time of day."""
    return to_number(cell) is not None or to_clock(cell) is not None
