"""Runs a function in a separate process, to measure its peak memory."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def peak_megabytes():
    """Return this process's peak memory, on Linux. `resource` would count the parent's too."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _measured(warm_up, function, arguments):
    function(*warm_up)
    before, began = peak_megabytes(), time.perf_counter()
    answer = function(*arguments)
    return answer, time.perf_counter() - began, before, peak_megabytes()


def run_in_subprocess(function, arguments, warm_up):
    """Call a function in a new process, after a small warm-up call.

    Return the answer, the seconds, and the peak megabytes after the warm-up and after the call.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, warm_up, function, arguments).result()
