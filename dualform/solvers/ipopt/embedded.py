"""A Pyomo model solved in process, by the IPOPT in CasADi's wheel."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo

from dualform.expressions.algebra import Array
from dualform.expressions.symbols import CasadiAlgebra, column, symbols
from dualform.expressions.tape import Step
from dualform.expressions.tracing import plain_number, trace
from dualform.interrupts import interruptible
from dualform.solvers.ipopt.model import LockedModel, Settings

OPTIONS: dict[str, Any] = {
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "acceptable_iter": 3,
    "max_iter": 150,
    # The model is scaled already, and starts near its solution: do not push it away.
    "nlp_scaling_method": "none",
    "mu_init": 1e-3,
    "bound_push": 1e-6,
    "bound_frac": 1e-6,
    "bound_relax_factor": 0.0,
    "constr_mult_init_max": 1e10,
}
_STACKS = (64, 400), (16, 24)
"""Copies in a stack, and the fewest problems that repay building it."""


class Translation:
    """A Pyomo model in CasADi's symbols. Scaling factors are parameters, after the model's own."""

    def __init__(self, model: Any, terms: Sequence[tuple[Any, Any]] = ()) -> None:
        """`terms` are variables that give way to the expressions that define them."""
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ValueError(f"The model has {len(objectives)} active objectives. Keep one.")
        self.sense = 1 if not objectives or objectives[0].is_minimizing() else -1
        every = model.component_data_objects(pyo.Constraint, active=True)
        self.constraints = [
            c for c in every if not terms or c.parent_component() is not model.definition
        ]
        leaves: dict[str, Any] = {}

        def leaf(node: Any) -> Step:
            if node.is_constant():
                return plain_number(node)
            leaves[str(id(node))] = node
            return "input", str(id(node))

        outputs = [objectives[0].expr if objectives else 0, *(c.body for c in self.constraints)]
        tape = trace(outputs, leaf, {id(term): expression for term, expression in terms})
        self.variables = [node for node in leaves.values() if not node.is_fixed()]
        self.parameters = [node for node in leaves.values() if node.is_fixed()]
        self.scaled = [*self.variables, *self.constraints]
        x, unknowns = symbols("x", len(self.variables))
        p, given = symbols("p", len(self.parameters) + len(self.scaled))
        factors = given[len(self.parameters) :]
        values = [v / factor for v, factor in zip(unknowns, factors)] + given
        names = (str(id(node)) for node in (*self.variables, *self.parameters))
        f, *g = tape.replay(dict(zip(names, values)), (), CasadiAlgebra())
        g = [body * factor for body, factor in zip(g, factors[len(unknowns) :])]
        self.nlp = {"x": x, "p": p, "f": column([self.sense * f]), "g": casadi.densify(column(g))}

    def current(self) -> dict[str, Array]:
        """The model's own start, parameters and bounds, as one row of each, and unscaled."""
        found = {
            "x0": [v.value or 0.0 for v in self.variables],
            "p": list(map(pyo.value, self.parameters)),
        }
        for kind, items in (("x", self.variables), ("g", self.constraints)):
            found[f"lb{kind}"] = [-np.inf if item.lb is None else item.lb for item in items]
            found[f"ub{kind}"] = [np.inf if item.ub is None else item.ub for item in items]
        return {key: np.array([values], dtype=float) for key, values in found.items()}

    def arguments(self, tables: Mapping[str, Array], factors: Array) -> dict[str, Array]:
        of_x, of_g = np.hsplit(factors, [len(self.variables)])
        scaled = {
            key: t * (of_g if "g" in key else of_x) for key, t in tables.items() if key != "p"
        }
        return scaled | {"p": np.hstack([tables["p"], factors])}


def _ipopt(nlp: Mapping[str, Any], options: Mapping[str, Any]) -> Any:
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    settings = {"print_level": 0, "sb": "yes", "option_file_name": "", **options}
    return casadi.nlpsol(
        "ipopt", "ipopt", dict(nlp), {**quiet, "ipopt": settings, "no_nlp_grad": True}
    )


@interruptible()
def solve(model: LockedModel, settings: Settings) -> tuple[Array, Array, Array]:
    """z, the duals of the locks, and whether IPOPT converged: a row for each problem.

    Many are stacked in one call, which spreads its overhead. A stack that fails is taken apart.
    """
    if not model.translations:
        model.translations[0] = _Layout(model)
    layout, count = model.translations[0], settings.count
    arguments, factors = layout.filled(settings)
    x, multipliers = np.empty_like(arguments["x0"]), np.empty_like(arguments["lbg"])
    converged = np.zeros(count, dtype=bool)
    # A stack takes a while to build, the longer the larger.
    fitting = (n for n, least in _STACKS if count >= least and n * layout.length < 80_000)
    for copies in dict.fromkeys([next(fitting, 1), 1]):
        if not len(left := np.flatnonzero(~converged)):
            break
        if copies not in model.translations:
            model.translations[copies] = _stacked(layout.one.nlp, copies)
        ipopt = model.translations[copies]
        buffer, run = ipopt.buffer()
        for rows in np.resize(left, (-(-len(left) // copies), copies)):
            given = {key: table[rows] for key, table in arguments.items()}
            found = {"x": x[rows], "lam_g": multipliers[rows]}
            for key, table in given.items():
                buffer.set_arg(ipopt.index_in(key), table.data)
            for key, table in found.items():
                buffer.set_res(ipopt.index_out(key), table.data)
            run()
            x[rows], multipliers[rows], converged[rows] = *found.values(), buffer.stats()["success"]
    of_x, of_g = np.hsplit(factors, [x.shape[1]])
    duals = np.full((count, len(model.locked)), np.nan)
    # Pyomo's dual is d(objective) / d(right-hand side): the opposite of CasADi's multiplier.
    duals[:, model.locked] = -(multipliers * of_g)[:, layout.locks]
    return (x / of_x)[:, layout.z], duals, converged


class _Layout:
    """Where each component of a locked model stands in its translation."""

    def __init__(self, model: LockedModel) -> None:
        self.one = one = Translation(model.pyomo, model.terms)
        self._current, self.length = (
            one.current(),
            len(model.piece.tape.steps) + 100 * model.piece.surface.size,
        )
        self._scaled = {id(item): i for i, item in enumerate(one.scaled)}
        self._places = {id(v): [("x0", i)] for i, v in enumerate(one.variables)}
        self._places |= {id(p): [("p", i)] for i, p in enumerate(one.parameters)}
        self.z, self.locks = [self._scaled[id(z)] for z in model.pyomo.z.values()], []
        for name, lock in model.pyomo.lock.items():
            if lock.active:
                self.locks.append(i := self._scaled[id(lock)] - len(one.variables))
                self._places[id(model.pyomo.given[name])] = [("lbg", i), ("ubg", i)]

    def filled(self, settings: Settings) -> tuple[dict[str, Array], Array]:
        tables = {key: row.repeat(settings.count, axis=0) for key, row in self._current.items()}
        factors = np.ones((settings.count, len(self._scaled)))
        for component, values in settings.values:
            for key, i in self._places.get(id(component), ()):
                tables[key][:, i] = values
        for component, values in settings.factors:
            if id(component) in self._scaled:
                factors[:, self._scaled[id(component)]] = values
        return self.one.arguments(tables, factors), factors


def _stacked(nlp: Mapping[str, Any], copies: int) -> Any:
    if copies == 1:
        return _ipopt(nlp, OPTIONS)
    each = casadi.Function("one", [nlp["x"], nlp["p"]], [nlp["f"], nlp["g"]]).map(copies)
    x, p = (casadi.SX.sym(name, nlp[name].numel(), copies) for name in "xp")
    f, g = each(x, p)
    stacked = {"x": casadi.vec(x), "p": casadi.vec(p), "f": casadi.sum2(f), "g": casadi.vec(g)}
    return _ipopt(stacked, OPTIONS | {"max_iter": 40, "tol": 1e-9})


@dataclass(frozen=True)
class Solved:
    ending: str
    """In IPOPT's word."""
    iterations: int
    variables: list[tuple[Any, dict[str, float]]]
    """Each with its figures, by the names that Pyomo gives them."""
    constraints: list[tuple[Any, dict[str, float]]]


@interruptible()
def solve_model(model: Any, options: Mapping[str, Any]) -> Solved:
    """Any Pyomo model, which is left as it is. A reliability model gets its usual options."""
    one = Translation(model)
    suffix = model.component("scaling_factor")
    factors = np.array([[1.0 if suffix is None else suffix.get(item, 1.0) for item in one.scaled]])
    usual = OPTIONS if hasattr(model, "half_beta_squared") else {}
    try:
        ipopt = _ipopt(one.nlp, usual | {key: _typed(value) for key, value in options.items()})
        found = ipopt(**{key: row[0] for key, row in one.arguments(one.current(), factors).items()})
    except RuntimeError as error:
        cause = re.sub(r"^.*:\d+: ", "", str(error).splitlines()[-1])
        raise ValueError(
            f"IPOPT could not start: {cause}. Check its options, and the bounds."
        ) from None
    of_x, of_g = np.split(factors[0], [len(one.variables)])
    x, on_bounds, duals = (np.array(found[key].nonzeros()) for key in ("x", "lam_x", "lam_g"))
    variables = [
        (
            v,
            {
                "Value": value,
                "ipopt_zL_out": one.sense * max(pull, 0),
                "ipopt_zU_out": one.sense * min(pull, 0),
            },
        )
        for v, value, pull in zip(one.variables, (x / of_x).tolist(), (-on_bounds * of_x).tolist())
    ]
    constraints = [
        (c, {"Dual": d}) for c, d in zip(one.constraints, (-one.sense * of_g * duals).tolist())
    ]
    stats = ipopt.stats()
    return Solved(stats["return_status"], stats.get("iter_count", 0), variables, constraints)


def _typed(value: Any) -> Any:
    """Pyomo's users may give a number as text, since its own interface sends them all so."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", value):
        return int(value) if value.lstrip("+-").isdigit() else float(value)
    return value
