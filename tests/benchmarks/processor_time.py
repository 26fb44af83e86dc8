"""Processor times that can be compared on a machine whose speed wanders."""

import os
import subprocess
import sys
from typing import Any


def processor_times(commands: list[list[Any]], on_one_core: bool = False) -> list[float]:
    """Runs the commands at once, and gives the seconds of each.

    On one core they take turns of milliseconds, so any change in its speed meets all that are still
    running.
    """
    cores = os.sched_getaffinity(0)
    allowed = {min(cores)} if on_one_core else cores
    running = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                                preexec_fn=lambda: os.sched_setaffinity(0, allowed))
               for command in commands]
    ends = [os.wait4(process.pid, 0) for process in running]
    for command, (_, status, _) in zip(commands, ends):
        if status:
            sys.exit(f"this failed: {' '.join(map(str, command))}")
    return [use.ru_utime + use.ru_stime for _, _, use in ends]
