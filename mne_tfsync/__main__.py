"""The command line, as ``python -m mne_tfsync``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
