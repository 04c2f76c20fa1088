"""The embedded IPOPT as the Pyomo solver `dualform_ipopt`. `import dualform` registers it."""

import re
import tempfile
import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pyomo.common import dependencies
from pyomo.common.collections import Bunch
from pyomo.opt import Solution, SolutionStatus, SolverFactory, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Ended

# Pyomo loads scipy.stats as soon as anything loads scipy: 0.7 s, half of a short run. Without that
# callback it still loads it, when something asks. If Pyomo moves the callback, only time is lost.
getattr(getattr(dependencies, "DeferredImportCallbackFinder", None), "_callbacks", {}).pop(
    "scipy", None
)

_ENDINGS = {
    "Solve_Succeeded": Ended.optimal,
    "Solved_To_Acceptable_Level": Ended.optimal,
    "Feasible_Point_Found": Ended.optimal,
    "Infeasible_Problem_Detected": Ended.infeasible,
    "Diverging_Iterates": Ended.unbounded,
    "Maximum_Iterations_Exceeded": Ended.maxIterations,
    "Maximum_CpuTime_Exceeded": Ended.maxTimeLimit,
    "Maximum_WallTime_Exceeded": Ended.maxTimeLimit,
    "Search_Direction_Becomes_Too_Small": Ended.minStepLength,
    "User_Requested_Stop": Ended.userInterrupt,
}
# What steers the files of Pyomo's own interface, of which there are none here.
_FOR_FILES = {"keepfiles", "symbolic_solver_labels", "report_timing", "solnfile", "suffixes"}
_FOR_FILES |= {"export_defined_variables", "file_determinism", "skip_trivial_constraints"}


@SolverFactory.register("dualform_ipopt", doc="The IPOPT that comes with dualform")
class EmbeddedSolver:
    """Used as `SolverFactory("ipopt")` is. It applies a `scaling_factor` suffix, and fills those
    named `dual`, `ipopt_zL_out` and `ipopt_zU_out`."""

    name = "dualform_ipopt"

    def __init__(self, options: Mapping[str, Any] | None = None, **ignored: Any) -> None:
        self.options = Bunch(**options or {})

    def __enter__(self) -> "EmbeddedSolver":
        return self

    def __exit__(self, *error: Any) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        """IPOPT's."""
        return _version()

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        self.options.update(_parsed(options))

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        *,
        load_solutions: bool = True,
        timelimit: float | None = None,
        logfile: str | None = None,
        options_string: str = "",
        **others: Any,
    ) -> Any:
        from dualform.solvers.ipopt import embedded

        for key in others.keys() - _FOR_FILES:
            raise ValueError(f"dualform_ipopt takes no {key!r}. IPOPT's own go in options={{...}}.")
        given = {"print_level": 5 if tee else 0}
        given |= {"max_wall_time": timelimit} if timelimit else {}  # type: ignore[dict-item]
        given |= {"output_file": str(logfile), "file_print_level": 5} if logfile else {}  # type: ignore[dict-item]
        given |= {**self.options, **_parsed(options_string), **(options or {})}
        started = time.perf_counter()
        found = embedded.solve_model(model, given)
        results = _results(model, found)
        results.solver.time = time.perf_counter() - started
        if load_solutions:
            model.solutions.load_from(results)
            results.solution.clear()
        return results


def _parsed(options: Mapping[str, Any] | str) -> dict[str, Any]:
    return dict(re.findall(r"(\w+)=(\S+)", options) if isinstance(options, str) else options)


def _results(model: Any, found: Any) -> Any:
    from pyomo.core import SymbolMap

    results, solution, names = SolverResults(), Solution(), SymbolMap()
    ended = _ENDINGS.get(found.ending, Ended.internalSolverError)
    results.solver.name, results.solver.termination_condition = "dualform_ipopt", ended
    results.solver.message = found.ending.replace("_", " ")
    results.solver.iterations = found.iterations
    results.solver.status = {
        Ended.optimal: SolverStatus.ok,
        Ended.internalSolverError: SolverStatus.error,
    }.get(ended, SolverStatus.warning)
    results.problem.name = model.name
    results.problem.number_of_variables = len(found.variables)
    results.problem.number_of_constraints = len(found.constraints)
    solution.status = SolutionStatus.optimal if ended == Ended.optimal else SolutionStatus.other
    for kind, entries, table in (
        ("v", found.variables, solution.variable),
        ("c", found.constraints, solution.constraint),
    ):
        for i, (component, figures) in enumerate(entries):
            names.addSymbol(component, f"{kind}{i}")
            table[f"{kind}{i}"] = figures
    solution._cuid, results._smap = False, names
    results.solution.insert(solution)
    return results


@cache
def _version() -> tuple[int, ...]:
    """IPOPT says it only in its log."""
    import pyomo.core as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.square = pyo.Objective(expr=model.x**2)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        EmbeddedSolver().solve(model, logfile=str(log := Path(folder, "log")))
        found = re.search(r"Ipopt version (\d+)\.(\d+)\.(\d+)", log.read_text())
    return (*map(int, found.groups()), 0) if found else (3, 0, 0, 0)
