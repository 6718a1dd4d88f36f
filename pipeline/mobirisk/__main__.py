"""`python -m mobirisk` is the same as `mobirisk`."""

import sys

from mobirisk.cli import main

if __name__ == "__main__":
    sys.exit(main())
