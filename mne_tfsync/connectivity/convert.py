"""Conversion to the containers of mne-connectivity."""

from typing import Any

import numpy as np

_CLASSES = {
    (): "Connectivity",
    ("freq",): "SpectralConnectivity",
    ("time",): "TemporalConnectivity",
    ("freq", "time"): "SpectroTemporalConnectivity",
}


def to_mne_connectivity(result: Any) -> Any:
    """Return a copy of a Connectivity in the class that matches its axes."""
    try:
        import mne_connectivity
    except ImportError as error:
        raise ImportError(
            "to_mne_connectivity needs the package mne-connectivity. Install it with: "
            "pip install mne-connectivity"
        ) from error
    index, data = result._index().astype(np.int64), result.data.copy()
    if result.params["pairs"] is None:
        index, data = np.sort(index, 0)[::-1], _oriented(result, index)
    axes = tuple(dim for dim in result.dims if dim in ("freq", "time"))
    options: dict[str, Any] = {f"{dim}s": result._axes[dim].tolist() for dim in axes}
    name = _CLASSES[axes]
    if "epoch" in result.dims:
        name = f"Epoch{name}"
        options |= {"events": result.events.copy(), "event_id": dict(result.event_id)}
        if result.metadata is not None:
            options["metadata"] = result.metadata.copy()
    elif result.params.get("over") == "trials" and result.n_observations is not None:
        options["n_epochs_used"] = int(result.n_observations.max())
    return getattr(mne_connectivity, name)(
        data=data,
        n_nodes=len(result.ch_names),
        names=result.ch_names,
        indices=(index[0].copy(), index[1].copy()),
        method=result.method,
        **options,
    )


def _oriented(result: Any, index: Any) -> Any:
    """Return the data with the later channel of each pair first."""
    later_dims = result.data.ndim - 1 - result.dims.index("pair")
    in_upper = (index[0] < index[1]).reshape(-1, *(1,) * later_dims)
    return np.where(in_upper, result._swapped(result.data), result.data)
