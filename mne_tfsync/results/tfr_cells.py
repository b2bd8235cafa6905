"""Masks of valid cells, and how they follow a container's axes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..utils.typing import Array


def compact(valid: Array) -> Array:
    """Give length 1 to each leading axis along which a mask is the same."""
    for axis in range(valid.ndim - 2):
        if valid.shape[axis] > 1 and (valid == (first := valid.take([0], axis))).all():
            valid = first
    return valid


def fitted(valid: Array, shape: tuple[int, ...]) -> Array:
    """Return a mask with all the axes of ``shape``, and whole frequencies and times."""
    leading = ((1,) * len(shape) + np.shape(valid))[-len(shape) : -2]
    return compact(np.broadcast_to(valid, leading + shape[-2:])).copy()


def finite_only(valid: Array, data: Array) -> Array:
    """Return a mask without the cells that hold no number."""
    finite = np.isfinite(data)
    return valid if finite.all() else compact(valid & finite)


def positions(wanted: Any, known: Any) -> Array:
    """Return the index of each label among the known ones, or -1."""
    if np.asarray(known).dtype.kind != "f":
        index = {label: k for k, label in enumerate(known)}
        return np.array([index.get(label, -1) for label in wanted], int)
    order = np.argsort(known)
    ordered = np.asarray(known)[order]
    at = np.searchsorted(ordered, np.asarray(wanted) - 1e-7).clip(max=len(order) - 1)
    return np.where(np.abs(ordered[at] - wanted) <= 1e-7, order[at], -1)


def labels_of(tfr: Any) -> list[Any]:
    """Return the labels along [epoch,] channel, frequency and time."""
    epochs = [np.array(tfr.selection)] if hasattr(tfr, "selection") else []
    return [*epochs, list(tfr.ch_names), tfr.freqs, tfr.times]


@dataclass(frozen=True)
class Cells:
    """A mask, with the labels along each of its axes."""

    valid: Array
    labels: list[Any]

    def on(self, labels: list[Any]) -> Array:
        """Return the mask at other labels. At unknown ones, nothing is valid."""
        valid = self.valid
        for axis, (wanted, known) in enumerate(zip(labels, self.labels, strict=True)):
            if np.array_equal(wanted, known):
                continue
            index = positions(wanted, known)
            if valid.shape[axis] == len(known):
                valid = valid.take(index, axis)
            if (index < 0).any():
                valid = valid & (index >= 0).reshape(-1, *[1] * (valid.ndim - axis - 1))
        return compact(valid)

    def over_epochs(self) -> Self:
        """Return the cells that are valid in every epoch."""
        return type(self)(np.asarray(self.valid.all(0)), self.labels[1:])


def valid_from_note(
    note: dict[str, Any],
    names: list[str],
    freqs: Array,
    times: Array,
    selection: Array | None,
) -> Array:
    """Return the valid cells that :func:`describe_edges` noted, on the axes given."""
    edges = reach_at(note, freqs)[:, None]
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


def reach_at(note: dict[str, Any], freqs: Array) -> Array:
    """Return the seconds on each side that a wavelet's cell rests on."""
    known, reach = np.array(note["edges"])
    order = known.argsort()
    return np.interp(freqs, known[order], reach[order])
