"""Messages and warnings, which follow MNE's log level."""

import logging

import mne

from .docs import Function, fill_docstring

logger = logging.getLogger("mne")


def verbose(function: Function) -> Function:
    """Let the function's ``verbose`` argument set MNE's log level while it runs.

    The docstring is filled in, and MNE then formats it, so a percent sign in it must
    be doubled.
    """
    return mne.verbose(fill_docstring(function))


def warn(message: str) -> None:
    """Give a RuntimeWarning that points at the user's own line."""
    mne.utils.warn(message, ignore_namespaces=("mne", "mne_tfsync"))
