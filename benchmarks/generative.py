"""Hundreds of random cases against the tests' oracles: `generative.py [COUNT [KIND ...]]`."""

import os
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

KINDS = (
    "formulas",
    "hazards",
    "dams",
    "real_dams",
    "slopes",
    "real_slopes",
    "seepage",
    "optima",
    "invariances",
)


def run(kind, seeds):
    errors, unwarned, faulty, warned, said = [], 0, 0, 0, Counter()
    with ProcessPoolExecutor() as pool:
        for seed, trial in zip(seeds, pool.map(import_module(f"oracles.{kind}").trial, seeds)):
            errors += trial.errors
            far = [pair for pair, error in zip(trial.pairs, trial.errors) if error > 0.1]
            unwarned += 0 if trial.warnings else len(far)
            faulty, warned = faulty + bool(trial.faults), warned + bool(trial.warnings)
            said.update({gist(warning) for warning in trial.warnings})
            if far or trial.faults:
                print(
                    f"  seed {seed}:",
                    *far,
                    *trial.faults,
                    *trial.warnings,
                    sep="\n    ",
                    flush=True,
                )
    print(
        f"{kind}: {len(seeds)} cases, {len(errors)} pfs; {sum(e <= 0.05 for e in errors)} within "
        f"5 %; {sum(e > 0.1 for e in errors)} over 10 % off, {unwarned} of them without a warning; "
        f"the worst {max(errors, default=0):.1%}; {faulty} cases with another figure off; {warned} "
        "with a warning"
    )
    for text, count in said.most_common():
        print(f"  {count:4}  {text}", flush=True)


def gist(warning):
    text = re.sub(r"^at level.*?, ", "", warning.split(": ", 1)[-1])
    return re.sub(r"\S*\d\S*", "_", text)[:34]


if __name__ == "__main__":
    first, _, last = (sys.argv[1] if sys.argv[1:] else "200").rpartition(":")
    for kind in sys.argv[2:] or KINDS:
        run(kind, range(int(first or 0), int(last)))
