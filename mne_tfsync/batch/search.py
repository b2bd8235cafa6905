"""Finding recordings, and the files that make up each."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..io import bids
from ..io.edf import has_no_signals
from ..io.recordings import is_nirx, read_recording
from ..utils import logger, name_list, warn
from ..utils.typing import PathLike

_FIF = (".fif", ".fif.gz")
_FILES = (
    *_FIF,
    *(".edf", ".bdf", ".gdf", ".set", ".vhdr", ".ahdr", ".cnt", ".cdt", ".lay"),
    *(".sqd", ".con", ".nedf", ".nxe", ".ns3", ".snirf"),
)
_FOLDERS = (".ds", ".mff", ".mefd")
_SKIPPED = ("derivatives", "sourcedata")
_BIDS_OTHERS = ("code", "stimuli", "phenotype", "docs")
_NIHON_KOHDEN = (".pnt", ".21e", ".log")
_SIDECARS = {
    ".set": (".fdt",),
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".ahdr": (".eeg", ".amrk"),
    ".eeg": _NIHON_KOHDEN,
    ".lay": (".dat",),
    ".cnt": (".evt",),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
}
# MNE's and BIDS's names for FIF files that hold no recording.
_OTHER_FIF = re.compile(
    r"((^|[-_])(ave|cov|fwd|inv|trans|ica|src|eve|proj|bem|sol|annot|fiducials|head"
    r"|info|dig|morph)|acq-crosstalk_meg|^ct_sparse\w*)\.fif(\.gz)?$"
)


def find_recordings(files: PathLike | Iterable[PathLike], out_dir: Path) -> list[Path]:
    """Return each recording once, sorted, from files and from folders to search."""
    given = [files] if isinstance(files, str | os.PathLike) else list(files)
    found: set[Path] = set()
    for item in given:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(
                f"files must be paths, not {type(item).__name__}. Workers read the "
                "recordings themselves, so save them first."
            )
        path = Path(item).expanduser()
        if path.is_dir() and not _is_whole(path):
            found.update(_search(path.resolve(), out_dir))
        else:
            # A link keeps its own name, by which MNE finds the format and sidecars.
            found.add(path.absolute().parent.resolve() / path.name)
    if not found:
        raise FileNotFoundError(
            f"No recording was found in {name_list(given) or 'an empty list'}. The "
            f"search knows {name_list((*_FILES, *_FOLDERS), 30)}; name other files one "
            "by one."
        )
    if not any(os.path.exists(path) for path in found):
        raise FileNotFoundError(f"There is no file {name_list(sorted(found), 3)}.")
    inner = {part for path in found for part in _inner_parts(path)}
    return sorted(found - inner)


def parts_of(path: Path) -> list[Path]:
    """Return the files of a recording, as far as their names tell."""
    if path.is_dir():
        return sorted(
            part
            for part in path.rglob("[!.]*")
            if part.is_file()  # hidden files are a file manager's
        ) + bids.sidecars(path)
    return [path, *_sidecars(path), *_named_splits(path), *bids.sidecars(path)]


def may_hold_epochs(path: Path) -> bool:
    """Tell whether the name of a file leaves open that it holds epochs."""
    name = path.name.lower()
    continuous = re.search(r"(raw|sss|_meg|_i?eeg)\.fif(\.gz)?$", name)
    return name.endswith((".set", *_FIF)) and not continuous


def relative_name(path: Path, folder: Path) -> str:
    """Return the way from a folder to a file, which survives moving both."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def folder_name(path: Path, out_dir: Path) -> str:
    """Name a recording's results, with no regard to the rest of the batch."""
    stem = re.sub(r"[^\w-]", "_", Path(path.name.removesuffix(".gz")).stem)
    mark = hashlib.sha256(os.fsencode(relative_name(path, out_dir))).hexdigest()
    return f"{stem.encode()[:200].decode(errors='ignore')}-{mark[:10]}"


def _search(root: Path, out_dir: Path) -> Iterator[Path]:
    def complain(error: OSError) -> None:
        warn(f"{error.filename} cannot be searched ({error.strerror}).")

    seen = {out_dir} - {root}
    for top, folders, names in os.walk(root, onerror=complain, followlinks=True):
        here = Path(top).resolve()
        if here in seen:
            folders.clear()
            continue
        seen.add(here)
        visible = [name for name in folders if not name.startswith(".")]
        if bids.is_root(here) and any(name.startswith("sub-") for name in visible):
            visible = [name for name in visible if name not in _BIDS_OTHERS]
        whole = [name for name in visible if _is_whole(here / name)]
        folders[:] = sorted(set(visible) - {*whole, *_SKIPPED})
        yield from (here / name for name in whole)
        yield from (here / name for name in names if _is_recording(here / name))


def _is_whole(folder: Path) -> bool:
    """Tell whether a folder is one recording."""
    return folder.name.lower().endswith(_FOLDERS) or is_nirx(folder)


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.startswith(".") or _OTHER_FIF.search(name) or "_markers." in name:
        return False
    if has_no_signals(path):
        logger.info(f"Skipped {path}, which holds annotations but no signals.")
        return False
    if name.endswith(".eeg"):  # Nihon Kohden's recording, or BrainVision's samples
        return any(part.suffix.lower() != ".log" for part in _sidecars(path))
    return name.endswith(_FILES)


def _sidecars(path: Path) -> Iterator[Path]:
    for suffix in _SIDECARS.get(path.suffix.lower(), ()):
        spellings = (path.with_name(path.stem + s) for s in (suffix, suffix.upper()))
        if part := next(filter(os.path.isfile, spellings), None):
            yield part


def _named_splits(path: Path) -> Iterator[Path]:
    """Yield the files that are named as the later parts of a split FIF file."""
    if not path.name.lower().endswith(_FIF):
        return
    for number in range(1, 1000):
        name = path.name.replace("_split-01", f"_split-{number + 1:02}")
        if name == path.name:
            name = re.sub(r"(?i)(\.fif(\.gz)?)$", rf"-{number}\1", name)
        if not os.path.isfile(part := path.with_name(name)):
            return
        yield part


def _inner_parts(path: Path) -> list[Path]:
    """Return the files that belong to this recording, and so are none themselves."""
    splits = list(_named_splits(path))
    if splits and not re.search(r"epo\.fif(\.gz)?$", path.name):
        # "rest-1.fif" beside "rest.fif" may be a recording of its own: ask the header.
        try:
            read = getattr(read_recording(path, verbose="error"), "filenames", splits)
        except (OSError, ValueError):
            read = splits if "_split-01" in path.name else []
        splits = [
            part for part in splits if part.resolve() in {p.resolve() for p in read}
        ]
    return [*_sidecars(path), *splits]
