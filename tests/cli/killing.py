"""Stopping a job at a chosen step of its work on a folder, with no dependence on timing.

`python killing.py FOLDER STEP ARGUMENTS...` runs a command, and kills it at that step.
"""

import io
import os
import signal
import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from unittest.mock import patch


@contextmanager
def at_each_step(folder, action):
    """Call `action` with a step number before each open, rename or delete in `folder`."""
    steps, busy = count(), []

    def watched(function):
        def call(path, *arguments, **keywords):
            if not busy and str(path).startswith(str(folder)):
                busy.append(True)
                action(next(steps))
                busy.clear()
            return function(path, *arguments, **keywords)

        return call

    with ExitStack() as stack:
        for module, name in ((io, "open"), (os, "open"), (os, "replace"), (os, "unlink")):
            stack.enter_context(patch.object(module, name, watched(getattr(module, name))))
        yield


def _kill_at(last_step):
    return lambda step: step == last_step and os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    from clipspace.cli import run

    with at_each_step(sys.argv[1], _kill_at(int(sys.argv[2]))):
        os._exit(run(sys.argv[3:], inside_blender=False))
