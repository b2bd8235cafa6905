"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .typing import PathLike


def check_target(fname: PathLike, overwrite: bool) -> Path:
    """Return the path to write to, if writing there is possible and allowed."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} exists. Choose another name, or replace it with overwrite=True "
            "(--overwrite on the command line)."
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {path.parent} does not exist. Create it first."
        )
    return path


@contextmanager
def atomic_write(fname: PathLike, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of ``fname`` once it is whole.

    The scratch file is hidden, named ``.partial-*``, and keeps the suffix.
    """
    path = check_target(fname, overwrite).resolve()
    scratch = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(check_target(path, overwrite), scratch)
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
