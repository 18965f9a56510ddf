"""``python -m flows`` is the ``rareflow`` command."""

import sys

from flows.cli import main

if __name__ == "__main__":
    sys.exit(main())
