"""The command line."""

import errno
import sys
from collections.abc import Sequence

from mobirisk.cli.arguments import parse
from mobirisk.cli.log import log
from mobirisk.errors import InputError, MobiriskError


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 for success, 2 for a fault in the input and 1 for any other."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        return arguments.command(arguments) or 0
    except MobiriskError as error:
        message, status = str(error), 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        message, status = "Interrupted. Finished work is kept; run again to resume.", 1
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some disk space" if full else "Put that right"
        message, status = f"{error}.\n{remedy} and run again. Finished work is kept.", 1
    if getattr(arguments, "json", False):
        log({"event": "error", "message": message, "status": status})
    print(message, file=sys.stderr)
    return status
