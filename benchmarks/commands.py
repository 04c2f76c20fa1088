"""The time and memory of the whole command."""

import resource
import subprocess
import sys
import time


def whole_run(case):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "dualform", "run", case], capture_output=True, check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(f"dualform run {case}: {time.perf_counter() - start:.1f} s, {peak:.0f} MB")
