"""Tables: tidy frames, CSV files and HTML."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..utils import atomic_write, check_fits
from ..utils.typing import Array, PathLike


def tidy_frame(labels: list[dict[str, Any]], values: Mapping[str, Array]) -> Any:
    """Return one row a cell. ``labels`` has each axis's columns, in axis order."""
    shape = np.broadcast_shapes(*(array.shape for array in values.values()))
    n_columns = len(values) + sum(map(len, labels))
    check_fits(shape, 16 * n_columns, "crop(), pick() or average() first")
    columns = {}
    for axis, named in enumerate(labels):
        index: Array = np.indices(shape, sparse=True)[axis]
        for name, column in named.items():
            columns[name] = np.asarray(column)[np.broadcast_to(index, shape).ravel()]
    for name, array in values.items():
        columns[name] = np.broadcast_to(array, shape).ravel()
    return pd.DataFrame(columns)


def write_csv(table: Any, fname: PathLike, overwrite: bool) -> None:
    """Write a table in which no text can become a spreadsheet formula."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(_as_text)
    with atomic_write(fname, overwrite) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8")


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if risky else cell


def html_table(title: str, rows: Mapping[str, Any]) -> str:
    """Return a two-column table, with all text escaped."""
    body = "".join(
        f'<tr><th style="text-align:left">{html.escape(key)}</th>'
        f'<td style="text-align:left">{html.escape(str(value))}</td></tr>'
        for key, value in rows.items()
    )
    caption = f"<caption>{html.escape(title)}</caption>" if title else ""
    return f'<table class="table table-sm">{caption}{body}</table>'
