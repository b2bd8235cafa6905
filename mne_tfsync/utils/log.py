"""Messages and warnings, which follow MNE's log level."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import mne

Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger("mne")


def verbose(function: Function) -> Function:
    """Let the function's ``verbose`` argument set MNE's log level while it runs.

    MNE formats the docstring, so a percent sign in it must be doubled.
    """
    return mne.verbose(function)


def warn(message: str) -> None:
    """Give a RuntimeWarning that points at the user's own line."""
    mne.utils.warn(message, ignore_namespaces=("mne", "mne_tfsync"))
