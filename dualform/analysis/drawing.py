"""Random draws of a case, for users to look at."""

from typing import Any

import numpy as np
import pandas as pd

from dualform import limits
from dualform.expressions.algebra import NUMPY, side_by_side
from dualform.models.case import Case, SimulationSettings, problem_of
from dualform.models.validation import validate
from dualform.solvers.margin import Margin

_MOST_VALUES = 200_000_000


@np.errstate(all="ignore")
def sample(case: Case, n: Any, seed: Any) -> pd.DataFrame:
    settings = validate(SimulationSettings, {"samples": n or 0, "seed": seed})
    problem, count = problem_of(case), settings.samples or 0
    space = problem.space
    names = [*space.variables, *space.quantities]
    size = count * (len(names) + len(problem.criteria))
    limits.check(size, _MOST_VALUES, "values in a sample", "Draw fewer.")
    u = np.random.default_rng(settings.seed).standard_normal((count, len(space.variables)))
    values = space.values((u @ space.root.matrix).T, space.numbers, NUMPY)
    columns = [values[name] for name in names]
    criteria = {n: own for n, own in problem.criteria.items() if n not in problem.functions}
    for criterion in criteria.values():
        margin = Margin(criterion.tape, criterion.states, space.variables)
        columns.append(margin(values, count, margin.usual(space.medians, 1)))
    return pd.DataFrame(side_by_side(columns, count), columns=[*names, *criteria])
