"""Electrode positions, from the montage or else from the labels."""

from collections.abc import Sequence
from functools import lru_cache

import mne
import numpy as np

from ..utils import check_option, name_list, suggest, warn
from ..utils.typing import Array
from .labels import Label, parse_label, parse_labels
from .sites import beside, midway, standard_head


def site_position(name: str) -> Array:
    """Return the head coordinates, in metres, of the site that a label names first."""
    sites = standard_head().sites
    if (site := parse_label(name).site) is None:
        raise ValueError(
            f"{name!r} is not a site of the 10-05 system, such as 'Cz' or 'Fp1'."
            f"{suggest(name, sites)}"
        )
    return sites[site].copy()


def with_positions(info: mne.Info) -> mne.Info:
    """Return a copy of ``info`` in which EEG channels have their positions.

    Channels that are typed EEG but labelled as something else get their proper type,
    unless the caller's montage places them. Names and order stay as they are.
    """
    info = info.copy()
    labels = eeg_labels(info)
    placed = set(np.array(info["ch_names"])[is_placed(info)]) & set(labels)
    set_kinds(info, {name: labels[name] for name in labels if name not in placed})
    if not placed:
        place(info, labels)
    return info


def eeg_labels(info: mne.Info) -> dict[str, Label]:
    """Return what the label of each channel that is typed EEG means."""
    typed = zip(info["ch_names"], info.get_channel_types(), strict=True)
    names = tuple(name for name, kind in typed if kind == "eeg")
    return dict(zip(names, _parse_once(names), strict=True))


@lru_cache(maxsize=32)
def _parse_once(names: tuple[str, ...]) -> Sequence[Label]:
    return parse_labels(names)


def set_kinds(info: mne.Info, labels: dict[str, Label]) -> None:
    """Give the channels that are not EEG their type, in place."""
    kinds = {name: label.kind for name, label in labels.items() if label.kind != "eeg"}
    # MNE will not retype a channel of a projector, though projectors go by name.
    projectors = list(info["projs"])
    info["projs"].clear()
    info.set_channel_types(kinds, on_unit_change="ignore", verbose=False)
    info["projs"].extend(projectors)


def place(info: mne.Info, labels: dict[str, Label]) -> None:
    """Put the channels whose labels name a site on the standard head, in place."""
    head = standard_head()
    spots: dict[str, Array] = {}
    taken: dict[bytes, int] = {}
    for name, (_, site, second) in labels.items():
        if site is not None:
            spot = midway(*sorted((site, second))) if second else head.sites[site]
            # MNE's topomaps refuse two channels at one position.
            count = taken[spot.tobytes()] = taken.get(spot.tobytes(), -1) + 1
            spots[name] = beside(spot, count) if count else spot
    if not spots:
        return
    has_optodes = len(mne.pick_types(info, fnirs=True, exclude=())) > 0
    if info["dig"] or is_placed(info).any() or has_optodes:
        # set_montage would discard what is known of the head and the other sensors.
        for channel in info["chs"]:
            if channel["ch_name"] in spots:
                channel["loc"][:6] = [*spots[channel["ch_name"]], 0, 0, 0]
    else:
        montage = mne.channels.make_dig_montage(
            spots, **head.fiducials, coord_frame="head"
        )
        info.set_montage(montage, on_missing="ignore", verbose=False)


def is_placed(info: mne.Info) -> Array:
    """Tell which channels have a position."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    return np.isfinite(positions).all(1) & positions.any(1)


def map_channels(info: mne.Info, ch_type: str | None = None, least: int = 2) -> Array:
    """Return the placed channels of one sensor type, naming those left off.

    ``ch_type=None`` is the first that ``info`` has of eeg, csd, mag and grad.
    """
    types = np.array(info.get_channel_types())
    present = [kind for kind in ("eeg", "csd", "mag", "grad") if kind in types]
    if ch_type is not None:
        check_option("ch_type", ch_type, present)
    of_type = types == (ch_type or next(iter(present), ""))
    placed = of_type & is_placed(info)
    if 0 < of_type.sum() == placed.sum() < least:
        raise ValueError(
            f"This needs at least {least} channels of one sensor type, but there "
            f"are {placed.sum()}. Compute with more picks or pairs."
        )
    if placed.sum() < least:
        raise ValueError(
            f"This needs at least {least} scalp channels with positions, but there "
            f"are {placed.sum()}. Set them with inst.set_montage(...) before "
            "computing; mne.channels.get_builtin_montages() lists the usual caps."
        )
    if (unplaced := of_type & ~placed).any():
        names = np.array(info["ch_names"])[unplaced]
        warn(f"Left off the head, for want of a position: {name_list(names)}.")
    return np.flatnonzero(placed)
