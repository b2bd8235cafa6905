"""What MNE does not take from an EDF or BDF file: pauses, and what its units imply.

The layout is that of Kemp and Olivan (2003), European data format 'plus' (EDF+).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..recording.labels import parse_label
from ..utils import check_fits, name_list, warn
from ..utils.typing import Array

SUFFIXES = (".edf", ".bdf")
_NOTES = ("EDF Annotations", "BDF Annotations")
_TIMED_NOTE = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)")
#: The spellings that MNE scales itself, as Latin-1 reads them.
_SCALED = ("V", "mV", "uV", "µV", "\x83\xcaV")
_VOLTAGE = re.compile(r"(?i)(|m|milli|u|mu|µ|â?µ|î¼|\x83\xca|micro|n|nano)v(olts?)?")
_PHYSICAL = re.compile(
    r"(?i)k?ohms?|.*Ω|î©|h?pa|%|°.*|deg\w*|[bcr]pm|cmh2o|mmhg|m?bar|lx|db|m?s|g"
)


@dataclass(frozen=True)
class Header:
    """The parts of a header that matter here, with one entry a signal in each list."""

    path: Path
    is_discontinuous: bool
    record_seconds: float
    labels: list[str]
    units: list[str]
    record_bytes: list[int]

    @classmethod
    def read(cls, path: Path) -> "Header":
        """Read a header, or raise ValueError."""
        with open(path, "rb") as file:
            head = file.read(256).decode("latin-1")
            n = int(head[252:].strip("\0 "))
            rest = file.read(256 * max(n, 0)).decode("latin-1")
        labels, units, samples = (
            [rest[n * at + k * width :][:width].strip("\0 ") for k in range(n)]
            for at, width in ((0, 16), (96, 8), (216, 8))
        )
        size = 3 if head[0] == "\xff" else 2
        seconds = float(head[244:252].strip("\0 "))
        return cls(
            path,
            head[195:197] == "+D",
            seconds,
            labels,
            units,
            [size * int(x) for x in samples],
        )

    @property
    def signal_units(self) -> list[str]:
        """The unit of each signal that MNE makes a channel of."""
        return [
            unit
            for name, unit in zip(self.labels, self.units, strict=True)
            if name not in _NOTES
        ]

    def records(self) -> Iterator[bytes]:
        """Yield the annotation bytes of each whole data record."""
        ends, start = np.cumsum(self.record_bytes), 256 * (1 + len(self.labels))
        with open(self.path, "rb") as file:
            for record in range((self.path.stat().st_size - start) // ends[-1]):
                notes = b""
                for k in np.flatnonzero(np.isin(self.labels, _NOTES)):
                    file.seek(
                        start + record * ends[-1] + ends[k] - self.record_bytes[k]
                    )
                    notes += file.read(self.record_bytes[k])
                yield notes


def has_no_signals(path: Path) -> bool:
    """Tell whether a file is an EDF+ of annotations alone, such as a hypnogram."""
    try:
        header = Header.read(path) if path.suffix.lower() in SUFFIXES else None
    except (OSError, ValueError):
        return False
    return bool(header and header.labels and not header.signal_units)


def mark_pauses(raw: Any, header: Header, move_events: bool) -> int:
    """Mark each pause of an EDF+D as a join, and return how many there are.

    MNE puts the records end to end, but leaves the annotations at their clock times.
    """
    records = [_TIMED_NOTE.findall(notes) for notes in header.records()]
    if not all(records):
        raise ValueError("a record of this discontinuous EDF+ has no start time")
    starts = np.array([float(notes[0][0]) for notes in records])
    # Start times are rounded, so a pause must be over half a sample.
    pauses = np.diff(starts) - header.record_seconds
    after = 1 + np.flatnonzero(np.abs(pauses) > 0.5 / raw.info["sfreq"])
    if not len(after):
        return 0
    if move_events:
        raw.set_annotations(
            _moved(records, starts, header.record_seconds, raw), verbose="error"
        )
    raw.annotations.append(
        after * header.record_seconds, 0, ["EDGE pause"] * len(after)
    )
    warn(
        f"The recording pauses {len(after)} time(s), for {pauses[after - 1].sum():.4g} "
        "s in all. Each pause is marked as a join, and times count recorded samples "
        "only."
    )
    return len(after)


def _moved(
    records: list[Any], starts: Array, seconds: float, raw: Any
) -> mne.Annotations:
    """Return the annotations on the joined samples. One in a pause is at its join."""
    moved = mne.Annotations([], [], [])
    for onset, duration, texts in (note for notes in records for note in notes):
        clock = float(onset) + np.array([0, float(duration or 0)])
        record = np.maximum(np.searchsorted(starts, clock, "right") - 1, 0)
        start, end = record * seconds + np.clip(clock - starts[record], 0, seconds)
        for text in filter(None, texts.decode(errors="replace").split("\x14")):
            name, _, channel = text.partition("@@")
            own = (channel,) if channel in raw.ch_names else ()
            moved.append(start, end - start, name if own else text, [own])
    return moved


def not_voltages(names: list[str], units: list[str]) -> list[str]:
    """Return the channels whose units say that they are no electrode's voltage."""
    is_voltage = [bool(_VOLTAGE.fullmatch(unit)) for unit in units]
    # A file may leave out all its units, or give its EEG in counts.
    on_scalp = [parse_label(name).site is not None for name in names]
    has_volts = any(a and b for a, b in zip(is_voltage, on_scalp, strict=True))
    return [
        name
        for name, unit, voltage, scalp in zip(
            names, units, is_voltage, on_scalp, strict=True
        )
        if _PHYSICAL.fullmatch(unit) or (has_volts and not voltage and not scalp)
    ]


def rescale(raw: Any, units: list[str]) -> None:
    """Scale to volts the channels whose unit MNE does not know, such as "UV"."""
    types, gains, written = raw.get_channel_types(), {}, set()
    for k, unit in enumerate(units):
        match = _VOLTAGE.fullmatch(unit)
        if match and match[1] and unit not in _SCALED and types[k] != "stim":
            prefix = match[1].lower()
            gains[k] = (
                1e-3 if prefix in ("m", "milli") else 1e-9 if prefix[0] == "n" else 1e-6
            )
            written.add(repr(unit))
    if not gains:
        return
    check_fits(
        (len(units), raw.n_times),
        8,
        "a file whose units are spelt uV or mV",
        "Rescaling",
    )
    raw.load_data(verbose="error")
    for k, gain in gains.items():
        raw[k, :] = raw.get_data([k]) * gain
    warn(
        f"MNE takes the unit {name_list(sorted(written))} to be volts, so "
        f"{name_list(raw.ch_names[k] for k in gains)} were loaded and rescaled."
    )
