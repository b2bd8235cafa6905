"""The sites of the 10-05 system on a standard head."""

from functools import cache
from typing import NamedTuple

import mne
import numpy as np

from ..utils.typing import Array

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
EARS = ("A1", "A2", "M1", "M2")


class Head(NamedTuple):
    """Positions in metres, in MNE's head coordinates."""

    sites: dict[str, Array]
    fiducials: dict[str, Array]


@cache
def standard_head() -> Head:
    """Return the 10-05 sites, under their modern names, and the fiducials."""
    # MNE renamed this montage in 1.13.
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )
    montage.apply_trans(
        mne.channels.compute_native_head_t(montage, verbose=False), verbose=False
    )
    found = montage.get_positions()
    sites = {name: at for name, at in found["ch_pos"].items() if name not in OLD_NAMES}
    return Head(sites, {key: found[key] for key in ("nasion", "lpa", "rpa")})


@cache
def _scalp() -> tuple[Array, Array]:
    """Return the centre of the sphere that fits the scalp, and the sites from there."""
    sites = standard_head().sites
    points = np.array([at for name, at in sites.items() if name not in EARS])
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(1), rcond=None)[0][:3]
    return centre, points - centre


def midway(first: str, second: str) -> Array:
    """Return the point on the scalp that is halfway between two sites."""
    centre, points = _scalp()
    ends = np.array([standard_head().sites[name] for name in (first, second)]) - centre
    middle, radii = ends.mean(0), np.linalg.norm(points, axis=1)
    depth = np.linalg.norm(middle)
    angles = np.arccos(np.clip(points @ middle / radii / depth, -1, 1))
    if depth < radii.mean() / 4 or angles.min() > np.radians(12):
        # Across the head, the short way round leaves the scalp.
        reach = np.linalg.norm(points[:, None] - ends, axis=-1).max(1)
        return centre + points[reach.argmin()]
    near = np.argsort(angles)[:4]
    radius = np.average(radii[near], weights=1 / (angles[near] + 1e-6))
    return centre + middle * radius / depth


def beside(position: Array, count: int) -> Array:
    """Return the ``count``-th spot on a ring of 4 mm round a position on the scalp."""
    outward = position - _scalp()[0]
    tangents = np.linalg.svd(outward[None])[2][1:]
    angle = count * np.pi * (3 - np.sqrt(5))  # the golden angle never repeats
    return position + 0.004 * np.array([np.cos(angle), np.sin(angle)]) @ tangents
