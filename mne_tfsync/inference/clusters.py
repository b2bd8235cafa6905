"""The reducer that corrects by clusters of touching cells, or by TFCE."""

from typing import Any

import numpy as np

from ..utils import Workers, check_fits, chunks, sizes
from ..utils.typing import Array
from .neighbours import Neighbours
from .reducers import MaxStatTest
from .test import Statistic

_REMEDIES = "decim, bands, picks, pairs, fewer freqs or fewer n_permutations"


class ClusterTest:
    """Corrects by each draw's largest cluster mass, or by its largest TFCE.

    It needs whole maps of row × cell. They are kept, unless the statistic is
    ``pivotal``: that is its own score, and is quick to form again.

    Parameters
    ----------
    cellwise : MaxStatTest
        Gives each cell's own p-value, and says how the statistic is scored.
    threshold : float | None
        The score from which a cell is in a cluster, or None for TFCE.
    mirror : array of int | None
        For each cell, the one that stands for it, if the map is symmetric.
    """

    def __init__(
        self,
        cellwise: MaxStatTest,
        neighbours: Neighbours,
        threshold: float | None,
        workers: Workers,
        mirror: Array | None = None,
    ) -> None:
        self._cellwise, self._neighbours, self._mirror = cellwise, neighbours, mirror
        self._threshold, self._workers = threshold, workers
        self._n_maps, self._parts = 1 + cellwise.n_draws, []  # type: ignore[var-annotated]
        self._n_held = self.check_fits(
            cellwise.shape, cellwise.n_draws, cellwise.pivotal
        )
        held = 0 if cellwise.pivotal else self._n_maps
        self._maps = np.full((held, *cellwise.shape), np.nan, np.float32)

    @staticmethod
    def check_fits(shape: tuple[int, ...], n_draws: int, pivotal: bool) -> int:
        """Refuse maps that cannot fit, and return how many are held at once."""
        fitting = max(2, min(sizes.DRAWS, sizes.SHARED // (4 * int(np.prod(shape)))))
        n_held = fitting if pivotal else 1 + n_draws
        # Finding the clusters of one map takes about as much again as 30 maps.
        check_fits((n_held + 30, *shape), 4, _REMEDIES, "The cluster test")
        return n_held

    def add(
        self, cells: Any, observed: Array, statistic: Statistic, centred: bool
    ) -> None:
        """Take in the cells ``array[cells]``, where ``cells`` is a tuple."""
        tested = np.isfinite(observed)
        if self._cellwise.pivotal:
            self._cellwise.add(cells, observed, statistic, centred)
            self._parts.append((cells, tested, statistic))
            return
        pieces = [
            statistic(draws)
            for draws in sizes.split(slice(1, self._n_maps), sizes.DRAWS)
        ]
        values = np.concatenate([observed[None], *pieces])
        self._cellwise.add(cells, observed, lambda draws: values[draws].copy(), centred)
        # Scored by all its draws alike, the data's map is exchangeable with theirs.
        values = np.where(np.isnan(values), observed, values).astype(float)
        values -= 0 if centred else values.mean(0)
        spread = np.sqrt(np.mean(values**2, 0))
        self._maps[:, *cells] = values / np.where(spread > 0, spread, np.inf)

    def _scores(self, draws: slice) -> Array:
        """Return some draws' maps, with NaN in the cells that can join no cluster."""
        if not self._cellwise.pivotal:
            maps = self._maps[draws]
        else:
            shape = (draws.stop - draws.start, *self._cellwise.shape)
            maps = np.full(shape, np.nan, np.float32)
            for cells, tested, statistic in self._parts:
                maps[:, *cells] = np.where(tested, statistic(draws), np.nan)
            if not self._cellwise.two_sided:
                np.maximum(maps, 0, out=maps)
        if self._mirror is not None:
            maps[..., self._mirror != np.arange(len(self._mirror))] = np.nan
        return maps

    def _largest(self, scores: Array) -> float:
        if self._threshold is None:
            return float(self._neighbours.enhance(scores).max())
        return self._neighbours.largest_mass(scores, self._threshold)

    def finish(self) -> dict[str, Any]:
        """Return the p-values, and for a threshold each cell's cluster and its mass."""
        fields, maxima = self._cellwise.finish(), []
        observed = self._scores(slice(0, 1))[0]
        for draws in chunks(self._n_maps, self._n_held):
            maps = self._scores(draws)
            maxima += self._workers.map(self._largest, maps, len(maps) / self._n_maps)
        if self._threshold is None:
            own = self._neighbours.enhance(observed)
        else:
            labels, masses = self._neighbours.label(observed, self._threshold)
            own = np.append(masses, 0)[labels]
            # Numbered from 1 by falling mass, with 0 for no cluster.
            fields["cluster"] = np.append(1 + (-masses).argsort().argsort(), 0)[labels]
            fields["masses"] = sorted(masses.tolist(), reverse=True)
        # The data's own map is among the maxima, and rounding must not drop a tie.
        reached = self._n_maps - np.searchsorted(np.sort(maxima), own * (1 - 1e-5))
        corrected = reached / self._n_maps
        if self._mirror is not None:
            corrected = corrected[:, self._mirror]
            fields |= {
                k: fields[k][:, self._mirror] for k in fields.keys() & {"cluster"}
            }
        fields["pvalues_max"] = fields["pvalues_corrected"]
        fields["pvalues_corrected"] = np.where(
            np.isnan(fields["pvalues"]), np.nan, corrected
        )
        return fields | {"correction": "tfce" if self._threshold is None else "cluster"}
