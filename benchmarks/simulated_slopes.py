"""What the sensitivities of simulated pfs add to the time of the simulations themselves."""

import time
from collections import Counter

from problems import PROBLEMS

import dualform
from dualform.analysis.evaluation import Evaluation
from dualform.sensitivity import simulated

SPENT = Counter()


def timed(owner, name):
    function = getattr(owner, name)

    def wrapped(*args, **keywords):
        start, found = time.process_time(), function(*args, **keywords)
        SPENT[name] += time.process_time() - start
        return found

    setattr(owner, name, wrapped)


timed(simulated, "slopes")
timed(Evaluation, "simulate")
cases = {name: problem.case() for name, problem in PROBLEMS.items()}
cases |= {name: name for name in ("balderhead", "gravity_dam", "levee_piping", "embankment")}
added = {}
for name, case in cases.items():
    SPENT.clear()
    dualform.analyse(case)
    added[name] = SPENT["slopes"] / (SPENT["simulate"] - SPENT["slopes"])
    print(f"{name} {SPENT['slopes'] * 1e3:.0f} ms {added[name]:.0%}", end="; ", flush=True)
shares = sorted(added.values())
print(f"\nThe median is {shares[len(shares) // 2]:.0%}, and the most {shares[-1]:.0%}.")
