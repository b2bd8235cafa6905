"""Components that are matched across subjects."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from ..results.fields import Companion, Detail
from ..results.result import Result
from ..utils import keeps_log_level, masked_mean
from ..utils.typing import Array, Picks
from ..viz.figures import finish, get_axes
from .maps import Indices, check_indices
from .plots import Head

_MOST_COLUMNS = 8


class ComponentMatches(Result):
    """Groups of like components, from :func:`match_components`.

    Attributes
    ----------
    data : array, groups × subjects
        The similarity of each match, from 0 to 1. It is NaN where there is none.
    info : mne.Info
        The shared channels, with the first subject's labels.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_mixed_sources(rng=0)[0]
    >>> maps = [tfs.compute_ica_maps(raw, rng=k, verbose=False) for k in range(3)]
    >>> matches = tfs.match_components(maps, template=(0, 2), verbose=False)
    >>> matches.components
    array([[2, 2, 2]])
    """

    _component = Companion()
    _sign = Companion()
    _maps = Detail[Array]()
    #: How many components each subject has.
    _n_components = Detail[list[int]]()

    @property
    def subjects(self) -> list[Any]:
        """The subjects' names, or their places in the list."""
        return list(self._axes["subject"])

    @property
    def similarity(self) -> Array:
        """The same as ``data``."""
        return self.data

    @property
    def matched(self) -> Array:
        """Whether each subject has a component in each group."""
        return self.components >= 0

    @property
    def components(self) -> Array:
        """Each match's component, as groups × subjects, or -1 where there is none."""
        return self._component

    @property
    def signs(self) -> Array:
        """The sign that makes each match agree with its group, or 0 without one."""
        return self._sign

    @property
    def unmatched(self) -> dict[Any, list[int]]:
        """For each subject, the components that are in no group."""
        counts = self._n_components
        return {
            name: sorted(set(range(count)) - set(used.tolist()))
            for name, count, used in zip(
                self.subjects, counts, self.components.T, strict=True
            )
        }

    @property
    def maps(self) -> Array:
        """The matched maps, as groups × subjects × channels, or NaN.

        Each is signed to agree with its group, and has mean 0 and SD 1.
        """
        return self._maps

    @property
    def mean_maps(self) -> Array:
        """The mean of each group's ``maps``, as groups × channels."""
        return masked_mean(self.maps, 1)

    def pick(self, picks: Picks) -> NoReturn:
        """Refuse, because the matches depend on the channels."""
        raise ValueError(
            "The matches depend on the channels that were compared. Match again, with "
            "match_components(maps, picks=...)."
        )

    def average(self, dim: str | Sequence[str] | None = None) -> Any:
        """Average the similarity of the matches. The maps' mean is ``mean_maps``.

        Parameters
        ----------
        dim : "subject" | "group" | list of str | None
            The axes. None is the subjects.

        Returns
        -------
        Result
            The mean similarity, without the maps.
        """
        return Result(self.data, **self._description()).average(dim or "subject")

    def to_data_frame(self) -> Any:
        """Return a table with one row for each group and subject.

        Returns
        -------
        pandas.DataFrame
            ``group``, ``subject``, ``similarity``, ``component`` and ``sign``. The
            last three are missing where the subject has no match.
        """
        table = super().to_data_frame().rename(columns={"value": "similarity"})
        for name in ("component", "sign"):
            table[name] = table[name].astype("Int64").where(self.matched.ravel())
        return table

    @keeps_log_level
    def plot(  # type: ignore[override]
        self,
        groups: Indices = None,
        *,
        ch_type: str | None = None,
        cmap: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> Any:
        """Draw each group's mean map, and its subjects' maps beside it.

        Parameters
        ----------
        groups : int | list of int | None
            The groups. None is the first three.
        ch_type : "eeg" | "csd" | "mag" | "grad" | None
            The sensors. None is the first of these that the subjects share.
        cmap : str | Colormap | None
            The colour map.
        axes : array of matplotlib.axes.Axes | None
            Where to draw: for each group, one for the mean and one for each subject.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        if not self.matched.any():
            raise ValueError("No components match. Match again with a lower threshold.")
        rows = check_indices("groups", groups, len(self.data), 3)
        head = Head(self.info, ch_type, np.ones(len(self.ch_names), bool))
        count = 1 + len(self.subjects)
        across = count if axes is not None else min(count, _MOST_COLUMNS)
        lines = -(-count // across)
        figure, axes = get_axes(axes, len(rows) * lines, across, (1.7, 1.8))
        panels = np.concatenate([self.mean_maps[:, None], self.maps], axis=1)
        panels = panels[rows][..., head.index]
        limit = np.abs(np.nan_to_num(panels)).max() or 1.0
        axes, images = axes.reshape(len(rows), -1), []
        for row, maps, line in zip(rows, panels, axes, strict=True):
            for axis, values, title in zip(line, maps, self._titles(row), strict=False):
                axis.set_axis_off()
                if np.isfinite(values).all():
                    images.append(head.draw(axis, values, cmap, limit))
                axis.set_title(title, fontsize=9)
            for axis in line[count:]:
                axis.set_axis_off()
        if images and images[0] is not None:
            label = "Map (SD over channels)"
            shrink = min(1.0, 1.5 / (len(rows) * lines))
            figure.colorbar(images[0], ax=axes.ravel(), label=label, shrink=shrink)
        return finish(figure, show)

    def _titles(self, row: int) -> list[str]:
        titles = [f"Group {row}\nmean of {self.matched[row].sum()}"]
        for name, component, similarity in zip(
            self.subjects, self.components[row], self.data[row], strict=True
        ):
            found = f"ICA{component:03}, |r| = {similarity:.2f}"
            label = name if isinstance(name, str) else f"Subject {name}"
            titles.append(f"{label}\n{found if component >= 0 else 'no match'}")
        return titles

    def _summary(self) -> dict[str, str]:
        found = f"{self.matched.sum()} matches on {len(self.ch_names)} channels"
        return super()._summary() | {"Matches": found}
