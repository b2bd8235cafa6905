"""Where a map peaks, how focal it is, and how well it sits at a site."""

from typing import Any

import mne
import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay

from ..recording.labels import parse_label
from ..recording.positions import eeg_labels, is_placed, map_channels, site_position
from ..utils.typing import Array

SCALP_TYPES = ("eeg", "csd", "mag", "grad")
#: The SD, in metres, of the neighbourhood of a site.
SITE_WIDTH = 0.04
# MNE's usual centre of the head, in head coordinates.
HEAD_CENTRE = np.array([0.0, 0.0, 0.04])
_GRID = 151


def type_columns(info: mne.Info, usable: Array) -> dict[str, Array]:
    """Return the usable channels of each sensor type that has any."""
    types = np.array(info.get_channel_types())
    kinds = dict.fromkeys(types[usable].tolist())
    return {kind: np.flatnonzero(usable & (types == kind)) for kind in kinds}


def variance_shares(maps: Array, info: mne.Info, variances: Array) -> dict[str, Array]:
    """Return, for each sensor type, the share of its variance in each component."""
    groups = type_columns(info, variances > 0)
    if not groups:
        raise ValueError("None of these channels was in the fit: all are flat or NaN.")
    return {
        kind: (maps[:, columns] ** 2).sum(1) / variances[columns].sum()
        for kind, columns in groups.items()
    }


def peak_indices(maps: Array, info: mne.Info, variances: Array) -> Array:
    """Return each map's largest channel, in the type that it explains most of."""
    shares = variance_shares(maps, info, variances)
    main = np.array(list(shares))[np.argmax(list(shares.values()), axis=0)]
    counted = (main[:, None] == np.array(info.get_channel_types())) & np.isfinite(maps)
    size = np.where(counted, np.abs(maps), -1)
    # A channel and its mirror image tie, and rounding must not choose between them.
    return (size >= size.max(1, keepdims=True) * (1 - 1e-9)).argmax(1)


def focality(maps: Array, info: mne.Info, peaks: Array) -> Array:
    """Return 1 for a map on one channel, down to 0 for one that is even over all."""
    types = np.array(info.get_channel_types())
    counted = (types[peaks, None] == types) & np.isfinite(maps)
    power = np.where(counted, maps / maps[np.arange(len(maps)), peaks, None], 0) ** 2
    effective, count = power.sum(1) ** 2 / (power**2).sum(1), counted.sum(1)
    return (count - effective) / np.where(count > 1, count - 1, np.nan)


def head_positions(info: mne.Info) -> Array:
    """Return the channels' positions in head coordinates, or NaN."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    meg = np.isin(info.get_channel_types(), ("mag", "grad"))
    if meg.any() and info["dev_head_t"] is not None:
        positions[meg] = mne.transforms.apply_trans(info["dev_head_t"], positions[meg])
    positions[~is_placed(info)] = np.nan
    return positions


def merge_spots(maps: Array, positions: Array, kind: str) -> tuple[Array, Array]:
    """Return one value for each distinct position, and a channel that is there.

    Gradiometers give their root mean square, and other channels their mean.
    """
    _, first, spot = np.unique(
        positions.round(6), axis=0, return_index=True, return_inverse=True
    )
    weights = spot.ravel()[:, None] == np.arange(len(first))
    weights = weights / weights.sum(0)
    return np.sqrt(maps**2 @ weights) if kind == "grad" else maps @ weights, first


def flatten(positions: Array) -> Array:
    """Project positions to a plane, keeping their angle from the top of the head."""
    x, y, z = (positions - HEAD_CENTRE).T
    angle, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return np.c_[angle * np.cos(azimuth), angle * np.sin(azimuth)]


def spans_a_surface(points: Array) -> bool:
    """Tell whether points in a plane are distinct and not on one line."""
    if len(points) < 3 or len(np.unique(points.round(9), axis=0)) < len(points):
        return False
    spread = np.linalg.svd(points - points.mean(0), compute_uv=False)
    return bool(spread[1] > 0.05 * spread[0])


def peak_positions(maps: Array, info: mne.Info, peaks: Array) -> Array:
    """Return where each interpolated map peaks, or else where its peak channel is."""
    positions, types = head_positions(info), np.array(info.get_channel_types())
    found = positions[peaks]
    usable = np.isfinite(positions[:, 0]) & np.isfinite(maps[0])
    upright = maps * np.sign(maps[np.arange(len(maps)), peaks, None])
    for kind, columns in type_columns(info, usable).items():
        rows = np.flatnonzero((types[peaks] == kind) & usable[peaks])
        if kind == "mag":  # of OPMs with several axes, the one that is drawn
            columns = columns[map_channels(mne.pick_info(info, columns), kind, 1)]
        signed = upright[rows][:, columns]
        if kind == "mag":  # the largest of all may be a tangential channel
            largest = np.abs(signed).argmax(1, keepdims=True)
            signed *= np.sign(np.take_along_axis(signed, largest, 1))
        values, first = merge_spots(signed, positions[columns], kind)
        sensors = positions[columns[first]]
        if kind in SCALP_TYPES and rows.size and spans_a_surface(flatten(sensors)):
            found[rows] = _spline_peaks(values, sensors)
    return found


def _spline_peaks(values: Array, sensors: Array) -> Array:
    plane = flatten(sensors)
    steps = np.linspace(plane.min(0), plane.max(0), _GRID).T
    grid = np.stack(np.meshgrid(*steps), -1).reshape(-1, 2)
    grid = np.vstack([plane, grid[Delaunay(plane).find_simplex(grid) >= 0]])
    surface = RBFInterpolator(plane, np.c_[sensors, values.T], kernel="cubic")(grid)
    return surface[surface[:, 3:].argmax(0), :3]


def locate_site(info: mne.Info, near: Any) -> Array:
    """Return the position of a channel, of a 10-05 site, or of x, y and z."""
    if not isinstance(near, str):
        point = np.asarray(near)
        numeric = point.shape == (3,) and point.dtype.kind in "fi"
        if not numeric or not np.abs(point).max() < 0.5:
            raise ValueError(
                "near must be a channel, a site such as 'Cz', or x, y and z in "
                f"metres, in head coordinates, not {near!r}."
            )
        return point.astype(float)
    positions, names = head_positions(info), info["ch_names"]
    # The recording's own electrode comes before the template's.
    for labels, wanted in ((names, near), (site_keys(info), parse_label(near).site)):
        for label, position in zip(labels, positions, strict=True):
            if label == wanted and np.isfinite(position).all():
                return position
    return site_position(near)


def site_keys(info: mne.Info) -> list[str]:
    """Return, for each channel, a name that its site has in every recording."""
    sites = {
        name: f"{site}-{second}" if second else site
        for name, (_, site, second) in eeg_labels(info).items()
        if site
    }
    return [sites.get(name, name.replace(" ", "")) for name in info["ch_names"]]


def site_scores(
    maps: Array, info: mne.Info, peaks: Array, site: Array
) -> tuple[Array, Array]:
    """Return how well each map sits at a site, from 0 to 1, and its peak's distance."""

    def closeness(points: Array) -> Array:
        return np.exp(-((points - site) ** 2).sum(1) / (2 * SITE_WIDTH**2))

    positions, types = head_positions(info), np.array(info.get_channel_types())
    if np.isnan(positions).all():
        raise ValueError(
            "No channel has a position. Set them with inst.set_montage(...) before "
            "computing; mne.channels.get_builtin_montages() lists the usual caps."
        )
    power = np.where(types[peaks, None] == types, np.nan_to_num(maps) ** 2, 0)
    share = power @ np.nan_to_num(closeness(positions)) / power.sum(1)
    tops = peak_positions(maps, info, peaks)
    return share * closeness(tops), np.linalg.norm(tops - site, axis=1)
