"""The `lteflow` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    """Run the command line. It takes over the process's signals, so it is no function for other programs."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # FutureSDR panics on a bad value of its own variables, and on any that is not Unicode.
    for name, value in list(os.environ.items()):
        if name.lower().startswith("futuresdr_") or any("\ud800" <= letter <= "\udfff" for letter in name + value):
            del os.environ[name]
    return _native.command(["lteflow", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
