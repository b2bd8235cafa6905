"""Messages and warnings, which follow MNE's log level."""

import functools
import inspect
import logging
from typing import Any, cast

import mne

from .checks import suggest
from .docs import Function, fill_docstring

logger = logging.getLogger("mne")


def verbose(function: Function) -> Function:
    """Wrap a public function, so that ``verbose`` sets MNE's log level while it runs.

    This also fills in its docstring, and names the nearest option to a misspelt one.
    """
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())

    @functools.wraps(fill_docstring(function))
    def wrapped(*args: Any, **options: Any) -> Any:
        for name in () if takes_any else options.keys() - parameters.keys():
            raise TypeError(
                f"{function.__name__}() takes no option "
                f"{name!r}.{suggest(name, parameters)}"
            )
        if options.get("verbose") is None:
            return function(*args, **options)
        with mne.use_log_level(options["verbose"]):
            return function(*args, **options)

    return cast(Function, wrapped)


def warn(message: str) -> None:
    """Give a RuntimeWarning that points at the user's own line."""
    mne.utils.warn(message, ignore_namespaces=("mne", "mne_tfsync"))
