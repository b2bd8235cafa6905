"""What every layer needs: argument checks, messages, threads and the memory limit."""

from .arrays import abs2, as_slice, masked_mean
from .checks import (
    check_count,
    check_dtype,
    check_freqs,
    check_number,
    check_option,
    draw_seed,
    name_list,
    nearest,
    one_line,
    round_advice,
    suggest,
)
from .docs import fill_docstring
from .files import atomic_write, check_target
from .log import logger, verbose, warn
from .memory import (
    check_fits,
    get_memory_limit,
    set_memory_limit,
)
from .sizes import chunks
from .threads import Workers, count_jobs

__all__ = [
    "Workers",
    "abs2",
    "as_slice",
    "atomic_write",
    "check_count",
    "check_dtype",
    "check_fits",
    "check_freqs",
    "check_number",
    "check_option",
    "check_target",
    "chunks",
    "count_jobs",
    "draw_seed",
    "fill_docstring",
    "get_memory_limit",
    "logger",
    "masked_mean",
    "name_list",
    "nearest",
    "one_line",
    "round_advice",
    "set_memory_limit",
    "suggest",
    "verbose",
    "warn",
]
