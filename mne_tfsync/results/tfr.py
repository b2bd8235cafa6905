"""MNE's time-frequency containers, and the note in them that says what they hold.

MNE keeps no attribute of ours through a copy or a file, but it keeps
``info["description"]``. The note is one line of JSON at its end.
"""

import json
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from mne import time_frequency as mne_tf

from ..recording.channels import at_rate
from ..recording.gaps import CleanGroup
from ..recording.reader import Recording
from ..recording.trials import Trials
from ..transforms.filter_bank import FilterBank
from ..utils.typing import Array
from .result import Result

_MARKER = "mne-tfsync: "
_CLASSES = {"Raw": "RawTFR", "Epochs": "EpochsTFR", "Evoked": "AverageTFR"}


def is_tfr(value: Any) -> bool:
    """Tell whether a value is one of MNE's time-frequency containers."""
    return isinstance(value, mne_tf.BaseTFR)


def describe_edges(
    recording: Recording, groups: Iterable[CleanGroup], transform: FilterBank
) -> dict[str, Any]:
    """Return the part of the note from which valid cells follow, in seconds."""
    clean = []
    for group in groups:
        every_channel = len(group.channels) == recording.n_channels
        every_trial = len(group.trials) == recording.n_trials
        ends = np.array(group.stretches, float).reshape(-1, 2) - [0, 1]
        epochs = (
            recording.trials.selection[group.trials].tolist()
            if recording.trials
            else None
        )
        clean.append(
            {
                "channels": None
                if every_channel
                else [recording.names[k] for k in group.channels],
                "epochs": None if every_trial else epochs,
                "spans": recording.time_of(ends).tolist(),
            }
        )
    # Half a sample less, so that rounding in the times cannot move a cell.
    edges = (transform.edge - 0.5) / recording.sfreq
    return {"clean": clean, "edges": [transform.freqs.tolist(), edges.tolist()]}


def make_tfr(
    kind: str,
    data: Array,
    info: mne.Info,
    times: Array,
    freqs: Array,
    sfreq: float,
    note: dict[str, Any],
    trials: Trials | None = None,
    **state: Any,
) -> Any:
    """Return the plain MNE class for "Raw", "Epochs" or "Evoked" data, with a note.

    The note has "quantity", "unit" and "params". ``state`` is MNE's own: ``method``,
    ``nave``, ``comment`` or ``baseline``.
    """
    info = at_rate(info, sfreq)
    write_note(info, note)
    name = _CLASSES[kind]
    # The Array classes differ from what MNE computes and reads, and then do not mix.
    array = getattr(mne_tf, f"{name}Array")(info, data, times, freqs)
    state = array.__getstate__() | state | (vars(trials) if trials else {})
    state |= {"inst_type_str": kind, "data_type": note["quantity"]}
    return getattr(mne_tf, name)(inst=state)


def tfr_like(
    inst: Any,
    recording: Recording,
    data: Array,
    times: Array,
    freqs: Array,
    sfreq: float,
    note: dict[str, Any],
    method: str,
) -> Any:
    """Return trial × channel × frequency × time in the class that matches ``inst``."""
    kind = recording.kind
    own = {"nave": inst.nave, "comment": inst.comment} if kind == "Evoked" else {}
    values = data if kind == "Epochs" else data[0]
    return make_tfr(
        kind,
        values,
        recording.info,
        times,
        freqs,
        sfreq,
        note,
        recording.trials,
        method=method,
        **own,
    )


def write_note(info: mne.Info, note: dict[str, Any]) -> None:
    """Put a note at the end of the description, in place of any that it has."""
    lines = (info["description"] or "").splitlines()
    kept = [line for line in lines if not line.startswith(_MARKER)]
    text = json.dumps(note, default=lambda value: np.asarray(value).tolist())
    info["description"] = "\n".join([*kept, _MARKER + text])


def read_note(tfr: Any) -> dict[str, Any]:
    """Return a container's note, or what can be said of one that MNE computed."""
    for line in (tfr.info["description"] or "").splitlines():
        if line.startswith(_MARKER):
            return json.loads(line.removeprefix(_MARKER))
    return {"quantity": tfr.__getstate__()["data_type"], "unit": "AU", "params": {}}


def valid_cells(tfr: Any) -> Array:
    """Tell which cells of a time-frequency result are clear of edges and gaps.

    A wavelet's cell is valid when it lies at least 3σ from each end of its epoch or
    clean stretch. MNE's containers have no place for this mask, so it is worked out
    from a note in ``tfr.info["description"]``, which survives copying and saving.

    Parameters
    ----------
    tfr : mne.time_frequency.RawTFR | EpochsTFR | AverageTFR
        A result of this package. For any other, all cells but NaN are valid.

    Returns
    -------
    array of bool
        Frequency × time, with leading axes only where channels or epochs have gaps
        of their own. It broadcasts to ``tfr.data``, and suits MNE's ``mask``.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_bursts(rng=0)
    >>> tfs.valid_cells(tfs.compute_tfr(raw, [3, 10.5])).mean(axis=1).round(2)
    array([0.55, 0.87])
    """
    return as_result(tfr).valid


def valid_from_note(
    note: dict[str, Any],
    names: list[str],
    freqs: Array,
    times: Array,
    selection: Array | None,
) -> Array:
    """Return the valid cells that :func:`describe_edges` noted, on the axes given."""
    edges = np.interp(freqs, *note["edges"])[:, None]
    valid = np.array(True)
    for entry in note["clean"]:
        # A count of starts minus a count of ends, so that many stretches stay quick.
        steps = np.zeros((len(freqs), len(times) + 1), np.int8)
        for start, end in entry["spans"]:
            low, high = np.searchsorted(times, [start + edges, end - edges])[..., 0]
            rows = np.flatnonzero(low < high)
            steps[rows, low[rows]] += 1
            steps[rows, high[rows]] -= 1
        inside = steps.cumsum(1, np.int8)[:, :-1] > 0
        concerned = np.array(True)
        if entry["channels"] is not None:
            concerned = np.isin(names, entry["channels"])[:, None, None]
        if entry["epochs"] is not None and selection is not None:
            concerned = (
                concerned & np.isin(selection, entry["epochs"])[:, None, None, None]
            )
        valid = valid & (inside | ~concerned)
    return valid


def as_result(tfr: Any) -> Result:
    """Return a container as a :class:`Result` that shares its data."""
    if not is_tfr(tfr) or tfr.weights is not None:
        raise TypeError(
            "Expected an MNE RawTFR, EpochsTFR or AverageTFR without a taper axis, "
            f"such as compute_tfr returns, not {type(tfr).__name__}."
        )
    note, per_epoch = read_note(tfr), tfr.data.ndim == 4
    params, signed = dict(note["params"]), note.get("signed", False)
    if tfr.baseline is not None and "baseline" not in params:
        # MNE's apply_baseline does not record its mode, so the unit is unknown.
        note |= {"quantity": f"{note['quantity']} against baseline", "unit": "AU"}
        params["baseline"], signed = list(tfr.baseline), bool((tfr.data < 0).any())
    if "clean" in note:
        selection = tfr.selection if per_epoch else None
        valid = valid_from_note(note, tfr.ch_names, tfr.freqs, tfr.times, selection)
    else:
        valid = ~np.isnan(tfr.data)
        if (valid == (shared := valid.all(tuple(range(valid.ndim - 2))))).all():
            valid = shared
    details: dict[str, Any] = {}
    if "edges" in note:
        details["footprint"] = dict(zip(("freqs", "reach"), note["edges"], strict=True))
    if params.get("function") == "compute_activity" and "n_subjects" not in params:
        details["counted"] = tfr.nave, "trials"
    return Result(
        tfr.data,
        tfr.info,
        ("epoch", "channel", "freq", "time")[not per_epoch :],
        axes={"freq": tfr.freqs, "time": tfr.times},
        quantity=note["quantity"],
        params=params,
        unit=note["unit"],
        trials=Trials.of(tfr) if per_epoch else None,
        valid=valid,
        signed=signed,
        **details,
    )


def updated(tfr: Any, result: Result) -> Any:
    """Return a container like ``tfr``, with the values and labels of ``result``."""
    state = tfr.__getstate__() | {"data": result.data, "info": result.info.copy()}
    labels = {
        "quantity": result.quantity,
        "unit": result._unit,
        "params": result.params,
        "signed": result._signed,
    }
    write_note(state["info"], read_note(tfr) | labels)
    if result._unit == "rad":  # MNE calls any average power
        state["data_type"] = result.quantity
    if "baseline" in result.params:
        state["baseline"] = tuple(result.params["baseline"])
    return from_state(state)


def from_state(state: dict[str, Any]) -> Any:
    """Return the container that ``__getstate__`` described."""
    kind = (
        "Epochs" if "epoch" in state["dims"] else "Evoked" if "nave" in state else "Raw"
    )
    return getattr(mne_tf, _CLASSES[kind])(inst=state)
