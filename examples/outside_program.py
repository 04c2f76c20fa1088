"""A limit state from another program, run by `subprocess`.

The program here is a few lines of Python that read a file and print a rounded depth. Put the
command of your own hydraulic or finite-element model in its place.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import dualform

PROGRAM = """
flow, coefficient = map(float, open("input.txt").read().split())
depth = 1.0
for _ in range(40):
    depth = flow / (coefficient * 20 * depth**0.5 + 3)
print(f"{depth:.4f}")
"""


def margin(x):
    # A folder for each call, so that several can run at once.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input.txt").write_text(f"{max(x['Q'], 0)} {x['C']}")
        command = [sys.executable, "-S", "-c", PROGRAM]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return x["freeboard"] - float(done.stdout)


case = dualform.Case(
    variables={"Q": dualform.Gumbel(mean=60, sd=20), "C": dualform.Lognormal(mean=1.9, cov=0.1)},
    constants={"freeboard": 2.5},
    limit_states={"overtopping": dualform.Function(margin, budget=80)},
)
print(dualform.analyse(case))
