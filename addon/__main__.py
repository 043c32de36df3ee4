"""Where the `clipspace` command and `python -m clipspace` start."""

import os
import signal
import sys


def _stop_at_once(_number: int, _frame: object) -> None:
    os.write(2, b"clipspace: stopped.\n")
    os._exit(130)


def main() -> int:
    # A user can press Ctrl-C while NumPy is imported. There is nothing to clean up yet, and
    # `cli.main` installs handlers that do clean up for as long as a job runs.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop_at_once)
    from . import cli

    status = cli.main()
    # The command is done, and Blender still has to delete its temporary folder.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    return status


if __name__ == "__main__":
    sys.exit(main())
