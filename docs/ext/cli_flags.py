"""The help of every command, taken from the program's own parser."""

import argparse
import textwrap
from functools import partial

from mne_tfsync.cli import build_parser


def _parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _parsers(command)


def reference():
    """Return one section a command, as reStructuredText."""
    sections = []
    for parser in _parsers(build_parser()):
        # The page must not depend on the terminal that builds it.
        parser.formatter_class = partial(parser.formatter_class, width=76)
        parser.color = False
        sections.append(
            f"{parser.prog}\n{'-' * len(parser.prog)}\n\n.. code-block:: text\n\n"
            + textwrap.indent(parser.format_help(), "    ")
        )
    return "\n".join(sections)
