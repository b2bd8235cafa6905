"""One-to-one matching of maps, which are rows of unit length and arbitrary sign.

A grouping is an array of groups × subjects, with each subject's component, or -1.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..utils.typing import Array

_MOST_SWEEPS = 20


def assign(targets: Array, maps: Array, threshold: float) -> Array:
    """Return each target's map, or -1, for the most similarity above the threshold."""
    gain = np.abs(targets @ maps.T) - threshold
    rows, columns = linear_sum_assignment(np.maximum(gain, 0), maximize=True)
    matched = np.full(len(targets), -1)
    matched[rows] = np.where(gain[rows, columns] >= 0, columns, -1)
    return matched


def gather(groups: Array, subjects: Sequence[Array]) -> Array:
    """Return groups × subjects × channels, with zeros where there is no match."""
    rows = [maps[index] for maps, index in zip(subjects, groups.T, strict=True)]
    return np.stack(rows, axis=1) * (groups >= 0)[..., None]


def centres(members: Array) -> Array:
    """Return each group's unit mean, its members signed to agree with each other."""
    leading = np.linalg.svd(members, full_matrices=False)[2][:, 0]
    signs = np.sign(np.einsum("gsc,gc->gs", members, leading))
    return unit(np.einsum("gs,gsc->gc", signs, members))


def unit(maps: Array) -> Array:
    """Scale maps to unit length, leaving zeros as they are."""
    length = np.linalg.norm(maps, axis=-1, keepdims=True)
    return maps / np.where(length > 0, length, 1)


def similarity_to_rest(members: Array) -> Array:
    """Return each member's similarity to the mean of the others in its group."""
    signs = np.sign(np.einsum("gsc,gc->gs", members, centres(members)))
    signed = members * signs[..., None]
    rest = unit(signed.sum(1, keepdims=True) - signed)
    return np.abs(np.einsum("gsc,gsc->gs", signed, rest))


def group_maps(subjects: Sequence[Array], threshold: float) -> Array:
    """Group the subjects' maps with each other, at most one of each in a group.

    Each subject in turn is taken out and assigned to the means of the others, and
    what is left of it starts new groups, until a sweep changes nothing.
    """
    count = len(subjects)
    # Starting from the most typical subject makes their order irrelevant.
    typical = [
        sum(np.abs(a @ b.T).max(1).mean() for b in subjects if b is not a)
        for a in subjects
    ]
    groups, seen = np.empty((0, count), int), set()
    for _ in range(_MOST_SWEEPS):
        for subject in np.argsort(typical, kind="stable")[::-1]:
            maps = subjects[subject]
            groups[:, subject] = -1
            groups = groups[(groups >= 0).any(1)]
            groups[:, subject] = _join(groups, subjects, maps, threshold)
            left = np.setdiff1d(np.arange(len(maps)), groups[:, subject])
            new = np.full((len(left), count), -1)
            new[:, subject] = left
            groups = np.vstack([groups, new])
        if (key := np.unique(groups, axis=0).tobytes()) in seen:
            break
        seen.add(key)
    return _prune(groups, subjects, threshold)


def _join(
    groups: Array, subjects: Sequence[Array], maps: Array, threshold: float
) -> Array:
    """Assign maps to the larger groups first, so that no group stays split."""
    matched, free = np.full(len(groups), -1), np.arange(len(maps))
    means, sizes = centres(gather(groups, subjects)), (groups >= 0).sum(1)
    large = sizes > sizes.max(initial=0) / 2
    for tier in (np.flatnonzero(large), np.flatnonzero(~large)):
        found = assign(means[tier], maps[free], threshold)
        matched[tier[found >= 0]] = free[found[found >= 0]]
        free = np.setdiff1d(free, matched)
    return matched


def _prune(groups: Array, subjects: Sequence[Array], threshold: float) -> Array:
    """Drop each group's worst member until all reach the threshold."""
    while len(groups := groups[(groups >= 0).sum(1) > 1]):
        similarity = similarity_to_rest(gather(groups, subjects))
        similarity[groups < 0] = np.inf
        poor = np.flatnonzero(similarity.min(1) < threshold)
        if not poor.size:
            break
        groups[poor, similarity[poor].argmin(1)] = -1
    return groups
