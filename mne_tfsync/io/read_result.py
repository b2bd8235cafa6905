"""Opening a saved result."""

import importlib
from functools import partial
from typing import Any

import h5py
import mne

from ..utils.typing import PathLike
from .result_files import open_hdf5, read_state

# The types that h5io reads without importing or unpickling anything.
_PLAIN_TYPES = {
    *("dict", "list", "tuple", "ndarray", "multiarray", "unicode", "ascii", "json"),
    *(
        "int",
        "float",
        "bool",
        "np_bool_",
        "None",
        "datetime",
        "date",
        "timezone",
        "void",
    ),
}


def read_result(fname: PathLike) -> Any:
    """Open a file that the ``save`` of any result wrote.

    Reading runs no code from the file and unpickles nothing. A file from any earlier
    release opens. MNE's own time-frequency files open as well.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result
        An object of the class that was saved.

    Examples
    --------
    >>> import pathlib, tempfile, mne_tfsync as tfs
    >>> power = tfs.compute_band_power(tfs.simulation.simulate_bursts(rng=0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     power.save(pathlib.Path(folder, "power.h5"))
    ...     print(tfs.read_result(pathlib.Path(folder, "power.h5")))
    <BandPower | Power (V²), 19 channel × 5 band>
    """
    with open_hdf5(fname) as file:
        if _is_plain_tfr(file):
            return mne.time_frequency.read_tfrs(file.filename, verbose="error")
        kind, state = read_state(file)
        # Only this package's public result classes can be named by a file.
        cls = getattr(importlib.import_module("..", __package__), kind, None)
        if not isinstance(cls, type) or not hasattr(cls, "_from_file"):
            raise ValueError(
                f"{fname} holds a {kind!r}, which this mne-tfsync does not know. If a "
                "newer release wrote it, upgrade mne-tfsync."
            )
        return cls._from_file(state)


def _is_plain_tfr(file: Any) -> bool:
    """Tell whether MNE saved a TFR here, with nothing in it that could run code."""
    if "mnepython/key_inst_type_str" not in file or "mnepython/key_times" not in file:
        return False
    return not file.visititems_links(partial(_is_risky, file))


def _is_risky(file: Any, name: str, link: Any) -> bool | None:
    """Return True, or else None, which lets h5py go on to the next item."""
    if not isinstance(link, h5py.HardLink):
        return True
    title = file[name].attrs.get("TITLE", "dict")
    title = title.decode() if isinstance(title, bytes) else title
    return title not in _PLAIN_TYPES or None
