"""`python -m pyrecover`."""

import sys

from pyrecover.cli.app import main

if __name__ == "__main__":
    sys.exit(main())
