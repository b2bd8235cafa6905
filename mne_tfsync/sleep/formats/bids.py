"""The JSON files that say what the columns of a BIDS events table hold."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ..headings import role_of
from ..stages import Codes, code_key, parse_stage
from ..table_layout import Table
from ..text_tables import Row, read_lines, to_number


def apply_sidecars(path: Path, table: Table, codes: Codes) -> Table:
    """Write each column's ``Levels`` into its cells, and ``Units`` into its heading."""
    if path.suffix.lower() != ".tsv":
        return table
    fields: dict[str, Any] = {}
    for sidecar in _find_sidecars(Path(os.path.abspath(path))):
        fields |= _load(sidecar)
    headings, rows = list(table.header.cells), [[*row.cells] for row in table.rows]
    lasting = any(
        to_number(row.cell(k))
        for k, heading in enumerate(headings)
        if role_of(heading) == "duration"
        for row in table.rows
    )
    for k, heading in enumerate(table.header.cells):
        if not isinstance(field := fields.get(heading.lower()), dict):
            continue
        if role_of(heading) in ("onset", "duration", "end"):
            headings[k] += f" ({field['Units']})" if field.get("Units") else ""
        elif isinstance(field.get("Levels"), dict):
            names = _name_levels(field["Levels"], codes, lasting)
            for cells in rows:
                cells[k : k + 1] = [names.get(code_key(c), c) for c in cells[k : k + 1]]
    named = [Row(old.line, new) for old, new in zip(table.rows, rows, strict=True)]
    bids = path.stem.lower().endswith("events")
    return Table(Row(table.header.line, headings), named, may_start_early=bids)


def _name_levels(levels: dict[str, Any], codes: Codes, lasting: bool) -> Codes:
    """Return the label to read for each level that is no stage as it stands."""
    stages: Codes = {}
    others: Codes = {}
    for level, meaning in levels.items():
        text = str(meaning.get("Description") if isinstance(meaning, dict) else meaning)
        # Descriptions are prose: "Non-REM stage 2 sleep", "Wakefulness (W)".
        words = re.sub(r"\b(sleep|stage)\b", "", text.lower())
        words = re.sub(r"non.?rem", "nrem", words)
        parts = [text, re.sub(r"\s*sleep$", "", text), *re.split("[()]", words)]
        found = {stage for part in parts if (stage := parse_stage(part.strip(), codes))}
        if len(found) == 1:
            stages[code_key(level)] = found.pop()
        # Without durations, the stage before would run on over a row left out.
        elif lasting and to_number(level) is not None:
            others[code_key(level)] = text
    given = {code_key(level) for level in levels if parse_stage(level, codes)}
    names = stages | others if stages else {}
    return {key: name for key, name in names.items() if key not in given}


def _find_sidecars(path: Path) -> list[Path]:
    """Return the JSON files that apply by inheritance, with the most specific last."""
    *entities, suffix = path.stem.split("_")
    roots = [(up / "dataset_description.json").is_file() for up in path.parents]
    found = []
    for folder in reversed(path.parents[: roots.index(True) + 1 if any(roots) else 1]):
        for other in sorted(folder.glob("*.json"), key=lambda file: len(file.name)):
            *shared, ending = other.stem.split("_")
            if ending == suffix and set(shared) <= set(entities):
                found.append(other)
    return found


def _load(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads("\n".join(read_lines(path)))
        if not isinstance(fields, dict):
            raise ValueError("it is not an object")
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"its sidecar {path.name} is not valid JSON ({error}). Correct it, or move "
            "it away and pass codes."
        ) from None
    return {name.lower(): field for name, field in fields.items()}
