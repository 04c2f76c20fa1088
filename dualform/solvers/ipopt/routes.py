"""The routes to IPOPT: embedded, or an executable through Pyomo's own interface."""

import os
import shutil
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept

from dualform.errors import InputError
from dualform.expressions.algebra import Array
from dualform.solvers.ipopt import embedded
from dualform.solvers.ipopt.model import LockedModel, Settings

Route = Callable[[LockedModel, Settings], tuple[Array, Array, Array]]
"""For each problem: z, the duals of the locks, and whether IPOPT says that it converged."""


class SolverDiedError(Exception):
    """The executable crashed, or gave no answer at all. The message ends with its output."""


_REMEDY = (
    "Get one with 'pip install idaes-pse' and then 'idaes get-extensions' (--solver idaes), or "
    "with 'conda install -c conda-forge ipopt' (--solver ipopt); or use --solver embedded, which "
    "needs nothing."
)


def route(solver: str | os.PathLike[str]) -> Route:
    solver = os.fspath(solver)
    return embedded.solve if solver == "embedded" else Executable(_find(solver))


def _find(solver: str) -> str:
    if solver == "idaes":
        folders = [
            *([Path(os.environ["IDAES_DATA"], "bin")] if os.environ.get("IDAES_DATA") else []),
            Path.home() / ".idaes" / "bin",
            *([Path(local, "idaes", "bin")] if (local := os.environ.get("LOCALAPPDATA")) else []),
        ]
        found = shutil.which("ipopt", path=os.pathsep.join(map(str, folders)))
        missing = f"no ipopt in IDAES's folders ({', '.join(map(str, folders))})"
    else:
        path = Path(solver).expanduser()
        found = shutil.which(path.absolute() if path.is_file() and solver != "ipopt" else path)
        missing = f"no executable {solver!r}" + ("" if path.parent.name else " on PATH")
    if found is None:
        raise InputError(f"solver: there is {missing}. {_REMEDY}")
    return os.path.abspath(found)


class Executable:
    def __init__(self, path: str) -> None:
        self._path, self._sign = path, 1.0
        # Builds differ in the sign of their duals, so ask this one: d(x^2)/dx is 2 at x = 1.
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=0)
        model.lock = pyo.Constraint(expr=model.x == 1)
        model.square = pyo.Objective(expr=model.x**2)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        try:
            said = (
                ""
                if self.solve(model) and abs(abs(model.dual.get(model.lock, 0)) - 2) < 1e-6
                else "."
            )
        except SolverDiedError as death:
            said = f": {death}."
        if said:
            raise InputError(
                f"solver: {path} did not solve a test problem as IPOPT does{said} {_REMEDY}"
            )
        self._sign = 1.0 if model.dual[model.lock] > 0 else -1.0

    def __call__(self, model: LockedModel, settings: Settings) -> tuple[Array, Array, Array]:
        found, pyomo = [], model.pyomo
        for problem in range(settings.count):
            model.set(settings, problem)
            converged = self.solve(pyomo)
            duals = [pyomo.dual.get(lock, np.nan) for lock in pyomo.lock.values()]
            found.append(([z.value for z in pyomo.z.values()], duals, converged))
        z, every, converged_each = map(np.array, zip(*found))
        return z, every, converged_each

    def solve(self, model: Any) -> bool:
        """Leaves the solution and its duals in the model."""
        import pyomo.environ as environ

        model.dual.clear()
        scaling = environ.TransformationFactory("core.scale_model")
        solver = environ.SolverFactory("ipopt", executable=self._path)
        # A start that fails is routine in a search; Pyomo would print each one.
        with LoggingIntercept(StringIO(), "pyomo"), redirect_stdout(StringIO()):
            try:
                scaled = scaling.create_using(model, rename=False)
                results = solver.solve(scaled, options=embedded.OPTIONS, load_solutions=False)
            except (ApplicationError, InfeasibleConstraintException, ArithmeticError, LookupError,
                    OSError, RuntimeError, TypeError, ValueError) as error:  # fmt: skip
                # Without a return code it never ran: this start could not be written out.
                if getattr(solver, "_rc", None) is None and not isinstance(
                    error, ApplicationError | OSError
                ):
                    return False
                raise SolverDiedError(_last_words(solver, error)) from None
            if not len(results.solution):
                raise SolverDiedError(_last_words(solver, "no solution file"))
            with suppress(ValueError, TypeError, LookupError):
                scaled.solutions.load_from(results)
                scaling.propagate_solution(scaled, model)
        for constraint in model.dual:
            model.dual[constraint] *= self._sign
        return bool(environ.check_optimal_termination(results))


def _last_words(solver: Any, cause: object) -> str:
    code, output = (
        getattr(solver, "_rc", 0) or 0,
        " ".join((getattr(solver, "_log", "") or "").split()),
    )
    ended = (
        f"was killed by signal {-code}"
        if code < 0
        else f"ended with code {code}"
        if code
        else f"gave no answer ({str(cause)[:80]})"
    )
    return f"it {ended}, " + (
        f"and its output ends: {output[-300:]}" if output else "with no output"
    )
