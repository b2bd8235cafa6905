"""Which cells of a map touch, and the clusters that they form."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.compiled import compiled, inlined
from ..utils.typing import Array


@dataclass(frozen=True)
class Neighbours:
    """The neighbours in a map of row × cell.

    Two cells of one row touch if ``beside`` says so. One cell of two rows touches if
    the rows share a hub: a channel, for links, or an edge between two sensors. So the
    many neighbours of a link need never be listed.

    Attributes
    ----------
    beside : array of int, cell × direction
        The cell that each touches in each direction, or -1.
    starts, hubs : array of int
        The hubs of row r are ``hubs[starts[r] : starts[r + 1]]``.
    flips : array of int
        For each entry of ``hubs``, 1 if the hub sees the row's value with the other
        sign, as the second channel of a link sees a phase lead.
    """

    beside: Array
    starts: Array
    hubs: Array
    flips: Array

    def label(self, scores: Array, threshold: float) -> tuple[Array, Array]:
        """Return each cell's cluster, or -1, and each cluster's sum of magnitudes.

        A cluster is of touching cells of one sign whose magnitude is above the
        threshold. NaN cells join nothing.
        """
        flat = scores.ravel()
        cells = np.flatnonzero(np.abs(flat) > threshold)
        roots, _ = self._grow(flat, cells)
        labels = np.full(len(flat), -1)
        labels[cells] = members = np.unique(roots, return_inverse=True)[1]
        return labels.reshape(scores.shape), np.bincount(members, np.abs(flat[cells]))

    def largest_mass(self, scores: Array, threshold: float) -> float:
        """Return the largest of those sums, or 0."""
        flat = scores.ravel()
        cells = np.flatnonzero(np.abs(flat) > threshold)
        roots, _ = self._grow(flat, cells)
        return float(np.bincount(roots, np.abs(flat[cells])).max(initial=0))

    def enhance(self, scores: Array) -> Array:
        """Return each cell's TFCE: the integral of √extent × height² up to its own."""
        flat = scores.ravel()
        cells = np.flatnonzero(np.abs(flat) > 0)
        cells = cells[np.argsort(-np.abs(flat[cells]))]
        enhanced = np.zeros(len(flat))
        enhanced[cells] = self._grow(flat, cells)[1]
        return enhanced.reshape(scores.shape)

    def _grow(self, flat: Array, cells: Array) -> tuple[Array, Array]:
        roots, enhanced = np.empty(len(cells), int), np.empty(len(cells))
        seen = np.full(
            (self.hubs.max(initial=0) + 1, len(self.beside), 2), -1, np.int32
        )
        graph = self.beside, self.starts, self.hubs, self.flips
        _grow(flat.astype(float), cells, *graph, seen, roots, enhanced)
        return roots, enhanced


@inlined
def _root(parent: Array, node: Any) -> Any:
    while parent[node] != node:
        node = parent[node]
    return node


@inlined
def _join(parent: Array, state: Array, a: Any, b: Any, height: float) -> None:
    """Merge two clusters. ``state`` has each root's size, height and TFCE."""
    a, b = _root(parent, a), _root(parent, b)
    if a == b:
        return
    for root in (a, b):
        state[root, 2] += (
            np.sqrt(state[root, 0]) * (state[root, 1] ** 3 - height**3) / 3
        )
        state[root, 1] = height
    a, b = (a, b) if state[a, 0] >= state[b, 0] else (b, a)
    # A cell's TFCE is the sum along its path to the root, so b's must not change.
    parent[b] = a
    state[a, 0] += state[b, 0]
    state[b, 2] -= state[a, 2]


@compiled
def _grow(
    scores: Array,
    cells: Array,
    beside: Array,
    starts: Array,
    hubs: Array,
    flips: Array,
    seen: Array,
    roots: Array,
    enhanced: Array,
) -> None:
    """Add cells one by one to a union–find forest, and write each one's root.

    If they come in order of falling magnitude, ``enhanced`` is their TFCE.
    """
    node_of = np.full(len(scores), -1, np.int64)
    parent, state = np.arange(len(cells)), np.zeros((len(cells), 3))
    for node in range(len(cells)):
        row, cell = divmod(cells[node], len(beside))
        height, positive = abs(scores[cells[node]]), scores[cells[node]] > 0
        node_of[cells[node]], state[node, 0], state[node, 1] = node, 1, height
        for direction in range(beside.shape[1]):
            other = row * len(beside) + beside[cell, direction]
            if beside[cell, direction] >= 0 and node_of[other] >= 0:  # noqa: SIM102
                if (scores[other] > 0) == positive:
                    _join(parent, state, node, node_of[other], height)
        for k in range(starts[row], starts[row + 1]):
            sign = int(positive) ^ flips[k]
            if seen[hubs[k], cell, sign] >= 0:
                _join(parent, state, node, np.int64(seen[hubs[k], cell, sign]), height)
            seen[hubs[k], cell, sign] = node
    for node in range(len(cells)):
        root, total = node, state[node, 2]
        while parent[root] != root:
            root = parent[root]
            total += state[root, 2]
        roots[node] = root
        enhanced[node] = total + np.sqrt(state[root, 0]) * state[root, 1] ** 3 / 3
