"""The events and metadata that results per epoch carry."""

import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import mne
import numpy as np

from ..utils.typing import Array


@dataclass(frozen=True)
class Trials:
    """What Epochs know about their trials, under MNE's own names."""

    events: Array
    event_id: dict[str, int]
    metadata: Any
    selection: Array
    drop_log: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, epochs: Any) -> Self:
        """Copy the trials of Epochs or of an EpochsTFR."""
        return cls(
            *(copy.deepcopy(getattr(epochs, key)) for key in cls.__annotations__)
        )

    @property
    def conditions(self) -> list[str]:
        """The name of each trial's event."""
        names = {code: name for name, code in self.event_id.items()}
        return [names.get(code, str(code)) for code in self.events[:, 2]]

    def find(self, item: Any) -> Array:
        """Return the indices that ``epochs[item]`` selects: tags, a query or index."""
        # Epochs of one sample, each holding its own index, let MNE do the matching.
        index = np.arange(len(self.events), dtype=float)
        events = self.events.copy()
        events[:, 0] = index
        stand_in = mne.EpochsArray(
            index[:, None, None],
            mne.create_info(1, 1.0, "eeg"),
            events,
            event_id=self.event_id,
            metadata=None if self.metadata is None else self.metadata.copy(),
            on_missing="ignore",
            verbose="error",
        )
        return stand_in[item].events[:, 0]

    def take(self, index: Array) -> Self:
        """Return the trials at ``index``, with the others logged as ignored."""
        events, selection = self.events[index], self.selection[index]
        dropped = set(self.selection) - set(selection)
        return replace(
            self,
            events=events,
            event_id={k: v for k, v in self.event_id.items() if v in events[:, 2]},
            metadata=None if self.metadata is None else self.metadata.iloc[index],
            selection=selection,
            drop_log=tuple(
                ("IGNORED",) if k in dropped else reasons
                for k, reasons in enumerate(self.drop_log)
            ),
        )
