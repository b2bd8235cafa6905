"""MNE's time-frequency files, with the metadata kept whole beside MNE's own copy."""

import datetime
import json
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
import pandas as pd

from ..utils import warn
from ..utils.typing import Array, PathLike
from .codec import decode, encode

_METADATA = "mne_tfsync_metadata"
# The types that h5io reads without importing or unpickling anything.
_PLAIN_TYPES = {
    *("dict", "list", "tuple", "ndarray", "multiarray", "unicode", "ascii", "json"),
    *(
        "int",
        "float",
        "bool",
        "np_bool_",
        "None",
        "datetime",
        "date",
        "timezone",
        "void",
    ),
    *("csc_matrix", "csr_matrix", "csc_array", "csr_array"),
}


def write_tfr(tfr: Any, fname: PathLike, **options: Any) -> None:
    """Save a plain container as MNE does, and add its metadata in our own code."""
    metadata, text = getattr(tfr, "metadata", None), None
    if metadata is not None:
        try:
            text = json.dumps(encode(metadata, _inline))
        except TypeError as error:
            warn(f"The metadata will not read back with their types. {error}")
        simple = metadata.apply(_as_mne_can_save)
        tfr = type(tfr)(inst=tfr.__getstate__() | {"metadata": simple})
    tfr.save(fname, **options)
    if text is not None:
        with h5py.File(Path(fname).expanduser(), "r+") as file:
            file[_METADATA] = np.frombuffer(text.encode(), np.uint8)


def read_tfr(file: Any) -> Any:
    """Return the plain container in a file that :func:`is_plain_tfr` has passed."""
    tfr = mne.time_frequency.read_tfrs(file.filename, verbose="error")
    if _METADATA not in file:
        return tfr
    metadata = decode(json.loads(file[_METADATA][()].tobytes()), _from_inline)
    return type(tfr)(inst=tfr.__getstate__() | {"metadata": metadata})


def _as_mne_can_save(column: Any) -> Any:
    """Turn dates, periods and intervals into text, which MNE's JSON would garble."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    kinds = (datetime.date, datetime.timedelta, pd.Period, pd.Interval)
    cells = [str(x) if isinstance(x, kinds) and x is not pd.NaT else x for x in column]
    return pd.Series(cells, column.index, object)


def _inline(array: Array) -> str:
    return json.dumps([array.dtype.name, array.shape, array.tobytes().hex()])


def _from_inline(text: str) -> Array:
    dtype, shape, digits = json.loads(text)
    return np.frombuffer(bytearray.fromhex(digits), dtype).reshape(shape)


def is_plain_tfr(file: Any) -> bool:
    """Tell whether MNE saved a TFR here, with nothing in it that could run code."""
    if "mnepython/key_inst_type_str" not in file or "mnepython/key_times" not in file:
        return False
    return not file.visititems_links(partial(_is_risky, file))


def _is_risky(file: Any, name: str, link: Any) -> bool | None:
    """Return True, or else None, which lets h5py go on to the next item."""
    if not isinstance(link, h5py.HardLink):
        return True
    title = file[name].attrs.get("TITLE", "dict")
    title = title.decode() if isinstance(title, bytes) else title
    return title not in _PLAIN_TYPES or None
