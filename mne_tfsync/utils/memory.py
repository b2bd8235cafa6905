"""How much memory there is, and blocks that keep the work within it."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from .docs import fill_docstring

LIMIT_VARIABLE = "MNE_TFSYNC_MEMORY_LIMIT"
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_UNLIMITED = 2**60  # cgroups v1 give no limit as a number above this
# Folder, limit, usage and the key of the idle file cache, in cgroups v2 and v1.
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


@fill_docstring
def set_memory_limit(limit: float | str | None) -> None:
    """Set the maximum size of a result in memory.

    A function whose result would exceed the limit raises a ``MemoryError`` before it
    starts computing. The limit is stored in the environment variable
    ``MNE_TFSYNC_MEMORY_LIMIT``, so worker processes inherit it, and it can also be set
    from a shell.

    Parameters
    ----------
    limit : float | str | None
        The limit in bytes, or as text such as ``"500MB"`` or ``"4GiB"``. None restores
        the default, which is the memory available to the process.

    See Also
    --------
    get_memory_limit

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> tfs.set_memory_limit("2GB")
    >>> tfs.get_memory_limit()
    2000000000
    >>> tfs.set_memory_limit(None)
    """
    if limit is None:
        os.environ.pop(LIMIT_VARIABLE, None)
    else:
        os.environ[LIMIT_VARIABLE] = str(_parse_size(str(limit)))


def get_memory_limit() -> int:
    """Return the maximum size of a result in memory.

    Returns
    -------
    limit : int
        The limit in bytes, as set by :func:`set_memory_limit`. By default it is the
        memory still available on the machine, in the container or under ``ulimit -v``,
        whichever is least.

    See Also
    --------
    set_memory_limit

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> gigabytes = tfs.get_memory_limit() / 1e9
    """
    if chosen := os.environ.get(LIMIT_VARIABLE):
        return _parse_size(chosen)
    left = [psutil.virtual_memory().available, *_cgroup_room(), *_rlimit_room()]
    return max(0, min(left))


def check_fits(
    shape: Sequence[int], cell_bytes: int, remedies: str, what: str = "The result"
) -> None:
    """Refuse a result that cannot fit, naming the arguments that would shrink it."""
    size, limit = math.prod(map(int, shape)) * cell_bytes, get_memory_limit()
    if size > limit:
        raise MemoryError(
            f"{what} ({' × '.join(map(str, shape))} values) needs "
            f"{_format_size(size)}, but the memory limit is {_format_size(limit)}. "
            f"Shrink it with {remedies}, or change the limit with set_memory_limit()."
        )


def _parse_size(text: str) -> int:
    match = re.fullmatch(r"([\d.]+(?:e\+?\d+)?) *(?:([kmgt])(i?))?b?", text.lower())
    if not match or not float(match[1]):
        raise ValueError(
            f"The memory limit ({LIMIT_VARIABLE}) must be a positive size such as "
            f"'500MB' or '4GB', not {text!r}."
        )
    power = " kmgt".index(match[2] or " ")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)


def _format_size(size: float) -> str:
    power = min(4, int(math.log10(max(size, 1)) // 3))
    return f"{size / 1000**power:.1f} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def _cgroup_room() -> Iterator[int]:
    """Yield what is left under each container limit that holds this process."""
    try:
        lines = _OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    own = {Path(line.split(":", 2)[-1].lstrip("/")) for line in lines}
    for group in own.union(*(path.parents for path in own)):
        for base, limit_file, usage_file, cache_key in _CGROUP_FILES:
            folder = _CGROUP_ROOT / base / group
            try:
                if (limit := int((folder / limit_file).read_text())) > _UNLIMITED:
                    continue
                usage = int((folder / usage_file).read_text())
                stat = (folder / "memory.stat").read_text()
            except (OSError, ValueError):  # no such group, or its limit is "max"
                continue
            # The kernel gives up all of its caches before it kills a process.
            keys = f"{cache_key}|{cache_key.replace('inactive', 'active')}"
            caches = re.findall(rf"(?m)^(?:{keys}|slab_reclaimable) (\d+)", stat)
            yield limit - max(0, usage - sum(map(int, caches)))


def _rlimit_room() -> Iterator[int]:
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            yield limit - process.memory_info().vms
