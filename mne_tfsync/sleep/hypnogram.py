"""Reading sleep stages: telling a file's format, and calling its reader."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import mne

from ..recording.reader import check_inst
from ..utils import check_number, check_option, verbose, warn
from ..utils.typing import PathLike, Verbose
from .alignment import to_annotations
from .formats import bids, edf, elan, profusion, remlogic, visbrain
from .scoring import Request, Scoring
from .stages import check_codes
from .table_layout import find_table, split_rows
from .table_reader import read_table
from .text_tables import read_lines


@verbose
def read_hypnogram(
    fname: PathLike,
    *,
    epoch: float = 30.0,
    codes: Mapping[Any, str] | None = None,
    column: str | int | None = None,
    times: Literal["onset", "end"] | None = None,
    run: str | int | None = None,
    raw: Any = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Read sleep stages from a scoring program's export, or from a table.

    It reads EDF+, BIDS events, Compumedics and NSRR XML, Visbrain, Elan, Noxturnal and
    RemLogic files, and text with one stage a row. A table may have titles, headings,
    a footer, and columns for the onset, duration, end or epoch number. Its encoding,
    separator and decimal mark are detected. See :doc:`/hypnograms`.

    Parameters
    ----------
    fname : path-like
        The file. A name that ends in ``.edf`` or ``.bdf`` is read as EDF+. Other
        formats are told by their content.
    epoch : float
        The seconds that one stage lasts, where the file does not say.
    codes : dict | None
        The stage that each of the file's own labels stands for, such as
        ``{0: "W", 1: "N1"}``. Bare numbers need this, as their meaning differs by lab,
        unless the format or a file beside it defines them.
    column : str | int | None
        The column of stages in a table that has several: its heading, or its position
        from 0.
    times : "onset" | "end" | None
        Whether a table's one column of times says when each stage starts or ends.
    run : str | int | None
        The run to read, in a table that holds several, as the table names it.
    raw : mne.io.Raw | None
        The recording, for a file that has its own start time or times of day. Onsets
        then count from its first sample, also if a date is anonymised or missing.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    mne.Annotations
        One for each scored row, described as ``"W"``, ``"N1"``, ``"N2"``, ``"N3"``
        (with stage 4), ``"REM"``, ``"movement"`` or ``"unscored"``. Onsets are seconds
        from the start of the recording, so set them on the Raw before cropping it.
        For a dated EDF+ file read without ``raw``, they count from ``orig_time``.

    See Also
    --------
    find_sleep_onset

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import mne_tfsync as tfs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "night.txt")
    ...     with path.open("w") as file:
    ...         print("Night 1", "Wake", "S1", "S2", sep=chr(10), file=file)
    ...     stages = tfs.read_hypnogram(path)
    >>> stages.description.tolist(), stages.onset.tolist()
    (['W', 'N1', 'N2'], [0.0, 30.0, 60.0])
    """
    check_option("times", times, ("onset", "end", None))
    if isinstance(column, bool) or not isinstance(
        column, str | numbers.Integral | None
    ):
        raise TypeError(f"column must be a heading or a position, not {column!r}.")
    if raw is not None:
        check_inst(raw, ("Raw",))
    epoch = check_number("epoch", epoch, 0)
    request = Request(epoch, check_codes(codes), column, times, run)
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        stages = to_annotations(scoring := _read(path, request), raw)
    except ValueError as error:
        raise ValueError(f"Cannot read the hypnogram {path.name}: {error}") from None
    if raw is not None:
        _warn_if_times_moved(raw, scoring)
    return stages


def _warn_if_times_moved(raw: Any, scoring: Scoring) -> None:
    """Warn where a Raw's times are not the seconds since its recording began."""
    if "EDGE pause" in raw.annotations.description:
        warn(
            "The recording has pauses, which its times leave out. If the hypnogram "
            "counts them, its stages come too late after each."
        )
    if raw.first_time and scoring.clock is None:
        warn(
            f"The recording starts {raw.first_time:g} s in, as after a crop, and the "
            "stages are counted from there. If they count from its first start, set "
            "them before cropping."
        )


def _read(path: Path, request: Request) -> Scoring:
    if path.suffix.lower() in (".edf", ".bdf"):
        return edf.read(path, request)
    if profusion.is_xml(path):
        return profusion.read(path, request)
    lines = read_lines(path)
    if elan.matches(lines):
        return elan.read(lines, request)
    if visbrain.matches(lines):
        return visbrain.read(lines, request)
    request = visbrain.apply_description(path, request)
    rows = split_rows(lines, request.codes)
    table = remlogic.find_table(rows, request.codes) or find_table(rows, request.codes)
    return read_table(bids.apply_sidecars(path, table, request.codes), request)
