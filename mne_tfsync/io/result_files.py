"""The one writer and reader of result files. docs/files.rst describes the format."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import __version__
from ..utils import atomic_write
from ..utils.typing import Array, PathLike
from .codec import decode, encode

FORMAT = "mne-tfsync"
FORMAT_VERSION = 2


class _Stream(io.FileIO):
    """A file that holds back its first error until it is closed.

    HDF5 crashes the process if a write fails under it, as on a full disk.
    """

    _error: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._holding_back():
            while rest and not self._error:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._holding_back():
            super().truncate(size)
        return size or 0

    def __exit__(self, *error: Any) -> None:
        self.close()
        if self._error:
            raise self._error

    @contextmanager
    def _holding_back(self) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyboardInterrupt) as error:
            self._error = self._error or error


def write_state(fname: PathLike, kind: str, state: Any, overwrite: bool) -> None:
    """Write a result's state under the name of its class, atomically."""
    arrays: dict[str, Array] = {}

    def store(array: Array) -> str:
        arrays[name := f"arrays/{len(arrays)}"] = array
        return name

    header = json.dumps(encode(state, store)).encode()
    arrays["header"] = np.frombuffer(header, np.uint8)
    with (
        atomic_write(fname, overwrite) as scratch,
        _Stream(scratch, "w+") as stream,
        h5py.File(stream, "w") as file,
    ):
        file.attrs.update(
            format=FORMAT, format_version=FORMAT_VERSION, kind=kind, writer=__version__
        )
        for name, array in arrays.items():
            checked = array.ndim > 0 and array.size > 0
            file.create_dataset(name, data=array, fletcher32=checked)


@contextmanager
def open_hdf5(fname: PathLike) -> Iterator[Any]:
    """Open a file to read, and turn any sign of damage into one clear error."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if not h5py.is_hdf5(path):
        raise ValueError(
            f"{path} is not a mne-tfsync result: it is not an HDF5 file. For a "
            "recording, use mne.io.read_raw."
        )
    try:
        with h5py.File(path, "r") as file:
            yield file
    except PermissionError:
        raise
    except (OSError, KeyError, TypeError, RuntimeError, json.JSONDecodeError) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy or compute it again."
        ) from error


def read_state(file: Any) -> tuple[str, Any]:
    """Return the class name and the state from an open file."""
    if file.attrs.get("format") != FORMAT:
        raise ValueError(
            f"{file.filename} is an HDF5 file, but not a mne-tfsync result. Open it "
            "with the program that wrote it, or a list of TFRs with MNE's read_tfrs."
        )
    if (version := file.attrs["format_version"]) > FORMAT_VERSION:
        raise ValueError(
            f"{file.filename} has format version {version}, from a newer mne-tfsync "
            f"({file.attrs.get('writer')}). This one reads up to version "
            f"{FORMAT_VERSION}. Upgrade mne-tfsync to open it."
        )

    def load(name: str) -> Array:
        dataset = file[name]
        if dataset.file != file or dataset.external or dataset.is_virtual:
            raise OSError(f"{name} points outside the file")
        return np.asarray(dataset[()])

    return file.attrs["kind"], decode(json.loads(load("header").tobytes()), load)
