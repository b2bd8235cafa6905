"""Values as JSON and plain arrays, so that reading a file never runs anything."""

import datetime
import decimal
from collections.abc import Callable, Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
import scipy.sparse

from ..utils.typing import Array

_TIMES: dict[str, Any] = {
    "timestamp": pd.Timestamp,
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}


def encode(value: Any, store: Callable[[Array], str]) -> Any:
    """Turn a value into JSON, handing each numeric array to ``store`` for a name.

    None, booleans, numbers, text and lists stand for themselves. Anything else is an
    object with one key, which names its type.
    """

    def inner(item: Any) -> Any:
        return encode(item, store)

    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.array([value])[0]
    elif isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or value is pd.NaT:
        return {"missing": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [inner(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": inner(list(value))}
    if isinstance(value, set | frozenset):
        return {"set": inner(list(value))}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, bytes):
        return {"bytes": store(np.frombuffer(value, np.uint8))}
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "biufc":
            return {"array": store(value)}
        kind = "U" if value.dtype.kind == "U" else "O"
        return {"items": [kind, list(value.shape), inner(value.ravel().tolist())]}
    if scipy.sparse.issparse(value):  # the cross-talk of Maxwell-filtered MEG
        packed = value.tocsc()
        return {
            "sparse": inner(
                [(packed.data, packed.indices, packed.indptr), packed.shape]
            )
        }
    if isinstance(value, Mapping):
        tag = "info" if isinstance(value, mne.Info) else "dict"
        return {tag: [[inner(key), inner(item)] for key, item in value.items()]}
    return _encode_tabular(value, inner)


def _encode_tabular(value: Any, inner: Callable[[Any], Any]) -> Any:
    """Encode a table, a part of one, or a value that its cells can hold."""
    if isinstance(value, pd.DataFrame):
        columns = [value.iloc[:, k] for k in range(value.shape[1])]
        return {"table": inner([value.index, value.columns, columns])}
    if isinstance(value, pd.MultiIndex):
        return {"multi_index": inner([value.tolist(), list(value.names)])}
    if isinstance(value, pd.Index):
        return {"index": inner([value.to_series(), value.name])}
    if isinstance(value, pd.Series):
        if isinstance(value.dtype, pd.CategoricalDtype):
            parts = [
                value.cat.codes.to_numpy(),
                value.cat.categories,
                value.cat.ordered,
            ]
            return {"categories": inner(parts)}
        return {"column": [str(value.dtype), inner(value.tolist())]}
    if isinstance(value, pd.Interval):
        return {"interval": inner([value.left, value.right, value.closed])}
    if isinstance(value, pd.Period):
        return {"period": [value.ordinal, value.freqstr]}
    if isinstance(value, decimal.Decimal):
        return {"decimal": str(value)}
    if isinstance(value, datetime.timedelta):
        return {"timedelta": pd.Timedelta(value).isoformat()}
    for tag, kind in _TIMES.items():
        if isinstance(value, kind):
            return {tag: value.isoformat()}
    raise TypeError(
        f"A value of type {type(value).__name__} cannot be saved: {value!r}. Turn it "
        "into text or numbers first (look in the metadata and in info['temp'])."
    )


def decode(value: Any, load: Callable[[str], Array]) -> Any:
    """Undo :func:`encode`."""
    if isinstance(value, list):
        return [decode(item, load) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    content = decode(content, load)
    match tag:
        case "array":
            return load(content)
        case "bytes":
            return load(content).tobytes()
        case "tuple":
            return tuple(content)
        case "set":
            return set(content)
        case "complex":
            return complex(*content)
        case "missing":
            return pd.NaT if content == "NaT" else pd.NA
        case "sparse":
            matrix = scipy.sparse.csc_array(*content)
            matrix.check_format()
            return matrix
        case "dict":
            return dict(content)
        case "info":
            return mne.Info(**dict(content))
        case "items":
            items = np.fromiter(content[2], object, len(content[2]))
            return items.astype(str if content[0] == "U" else object).reshape(
                content[1]
            )
    return _decode_tabular(tag, content)


def _decode_tabular(tag: str, content: Any) -> Any:
    match tag:
        case "table":
            index, names, columns = content
            table = pd.DataFrame(dict(enumerate(columns)), index=range(len(index)))
            return table.set_axis(index).set_axis(names, axis=1)
        case "multi_index":
            return pd.MultiIndex.from_tuples(content[0], names=content[1])
        case "index":
            return pd.Index(content[0], name=content[1])
        case "categories":
            return pd.Series(pd.Categorical.from_codes(*content))
        case "column":
            return pd.Series(content[1], dtype=content[0])
        case "interval":
            return pd.Interval(*content)
        case "period":
            return pd.Period(ordinal=content[0], freq=content[1])
        case "decimal":
            return decimal.Decimal(content)
        case "timedelta":
            return pd.Timedelta(content)
        case "timestamp":
            return pd.Timestamp(content)
    return _TIMES[tag].fromisoformat(content)
