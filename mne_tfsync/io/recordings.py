"""Opening a recording of any kind that MNE reads."""

from pathlib import Path
from typing import Any

import mne

from ..utils import one_line
from ..utils.typing import PathLike


def read_recording(fname: PathLike) -> Any:
    """Return the Raw, not preloaded, or else the Epochs that a file holds.

    Any failure is a FileNotFoundError or a ValueError of one line, naming the file.
    """
    path = Path(fname).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    readers = [mne.io.read_raw]
    if path.name.lower().endswith((".fif", ".fif.gz")):
        readers.insert(int("epo" not in path.name.lower()), mne.read_epochs)
    elif path.suffix.lower() == ".set":
        readers.append(mne.read_epochs_eeglab)
    errors = []
    for reader in readers:
        try:
            return reader(path, verbose="error")
        except Exception as error:  # MNE's readers raise all kinds on a damaged file
            errors.append(error)
    raise ValueError(
        f"{path} cannot be read as a recording, so it is damaged or of a format that "
        f"MNE does not know ({one_line(errors[0])})."
    ) from errors[0]
