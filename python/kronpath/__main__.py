"""The `kronpath` command, with its server and its console."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would only note a Ctrl-C, for an interpreter that never runs again.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["kronpath", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
