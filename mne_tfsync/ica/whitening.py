"""The rank of a covariance matrix, and its principal axes."""

from typing import NamedTuple

import numpy as np

from ..utils.typing import Array

# Rounding to single precision leaves about a tenth of this, relative to the samples.
_ROUNDING = 2 * float(np.finfo(np.float32).eps)
# A fall by this factor, late in the spectrum, marks the floor of a coarser rounding.
_CLIFF = 100.0


class PrincipalAxes(NamedTuple):
    """Orthonormal rows, the variance along each, and how many carry signal."""

    axes: Array
    variances: Array
    rank: int


def principal_axes(covariance: Array, mean: Array, scale: Array) -> PrincipalAxes:
    """Return the principal axes of the channels, each divided by its ``scale``.

    The rank is found with every channel at unit root mean square, offset included.
    Rounding errors are then of one known size, however large a channel is.
    """
    size = np.sqrt(np.diag(covariance) + mean**2)
    size[size == 0] = 1.0
    values, vectors = np.linalg.eigh(covariance / np.outer(size, size))
    spread, vectors = np.sqrt(np.maximum(values[::-1], 0)), vectors[:, ::-1]
    rank = int((spread > _ROUNDING).sum())
    cliffs = np.flatnonzero(spread[:rank][:-1] > _CLIFF * spread[1:rank]) + 1
    rank = int(min(cliffs[cliffs > rank / 2], default=rank))
    # The SVD of a square root keeps small variances exact beside a huge one.
    root = (size / scale)[:, None] * vectors * spread
    root[:, rank:] = 0
    axes, singular, _ = np.linalg.svd(root)
    signs = np.sign(axes[np.abs(axes).argmax(0), np.arange(len(axes))])
    return PrincipalAxes((axes * signs).T, singular**2, rank)
