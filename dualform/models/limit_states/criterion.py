"""A limit state as the engine holds it: its block rule run once, checked and traced."""

import math
import traceback
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from numbers import Real
from pathlib import Path
from typing import Any

import pyomo.core as pyo

from dualform import limits
from dualform.errors import InputError, listed, shown
from dualform.expressions.formula import Formula
from dualform.expressions.tape import Step, Tape, Writer
from dualform.expressions.tracing import plain_number, trace
from dualform.models.events import survival_of
from dualform.models.limit_states.definitions import Definitions, Names
from dualform.models.limit_states.peeking import watching

Rule = Callable[[Any, Any], Any]
"""(block, x) to the margin g; failure is g <= 0."""
_NONE = Definitions()


@dataclass(frozen=True)
class State:
    """A variable of the block that its equations determine."""

    name: str
    initial: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Criterion:
    name: str
    tape: Tape
    """Its outputs are g, then the residual of each equation."""
    states: tuple[State, ...] = ()
    equations: tuple[str, ...] = ()
    fixed_angle: float = field(default=0.0, repr=False)
    """The largest plain number that a formula takes a sine, cosine or tangent of."""
    quantities: tuple[str, ...] = field(default=(), repr=False)
    """Those that it uses, directly or not."""
    built: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)
    """What the solvers have built from it, to use again with other data."""

    @classmethod
    def of(
        cls, name: str, rule: Rule, names: Collection[str], own: Definitions = _NONE
    ) -> "Criterion":
        """Run a rule on a block of its own, with `names` for it to use."""
        try:
            return (_trace_rule if isinstance(rule, Formula) else _trace_watched)(
                name, rule, names, own
            )
        except Exception as error:
            place = "" if isinstance(rule, Formula) else _place(rule, error)
            raise InputError(f"limit state {name!r}{place}: {_explain(error)}") from error

    def given(self, results: Mapping[str, Tape]) -> "Criterion":
        """With the formulas of a structure's results in place of their names."""
        if not (used := tuple(name for name in results if name in self.tape.inputs)):
            return self
        return replace(
            self, tape=self.tape.given(results), quantities=self.quantities + used, built={}
        )

    @cached_property
    def survival(self) -> "Criterion":
        """The limit state that fails where this one holds."""
        writer = Writer()
        g, *residuals = writer.copy(self.tape, first_state=0)
        tape = writer.tape([writer.add("neg", g), *residuals])
        return Criterion(survival_of(self.name), tape, self.states, self.equations)

    @classmethod
    def all_of(cls, members: Sequence["Criterion"], scales: Sequence[float]) -> "Criterion":
        """The limit state that fails where every member does."""
        writer, margins = Writer(), []
        residuals: list[int] = []
        for member, scale in zip(members, scales):
            g, *own = writer.copy(member.tape, first_state=len(residuals))
            margins.append(writer.add("div", g, writer.number(scale)))
            residuals += own
        states = [
            State(f"{m.name}.{s.name}", s.initial, s.lower, s.upper)
            for m in members
            for s in m.states
        ]
        return cls(
            " and ".join(member.name for member in members),
            writer.tape([reduce(writer.maximum, margins), *residuals]),
            tuple(states),
            tuple(f"{m.name}.{equation}" for m in members for equation in m.equations),
        )


def _trace_watched(name: str, rule: Rule, names: Collection[str], own: Definitions) -> Criterion:
    """A rule may ask for a variable's number, say to start another from, if g does not hold it."""
    asked: list[Any] = []

    def traced(answer: Callable[[Any, Any], Any]) -> Criterion:
        def watched(block: Any, x: Any) -> Any:
            with watching(answer):
                return rule(block, x)

        return _trace_rule(name, watched, names, own)

    def truly(variable: Any, value: float | None) -> float | None:
        asked.append(variable)
        return value

    found = traced(truly)
    free = {variable.name for variable in asked if not variable.fixed}
    for factor in (1.01, 0.5, 2.0, 1e-9, 1e9, -1e9, 0.0) if free else ():
        try:
            other = traced(lambda v, x, f=factor: f * (x or 1) if v.name in free else x)  # type: ignore[misc]
        except Exception:
            # An absurd number may well make an absurd start.
            continue
        if other.tape != found.tape:
            which = listed(sorted(n.removeprefix("criterion.") for n in free))
            raise InputError(
                f"the rule asks for the number in {which}, and would only ever get its starting "
                "value. Use the variable itself, without pyo.value; for a condition, pyo.Expr_if."
            )
    return found


def _trace_rule(name: str, rule: Rule, names: Collection[str], own: Definitions) -> Criterion:
    model = pyo.ConcreteModel()
    # The symbols have no value, so that a rule cannot freeze a random variable by asking for it.
    model.x = pyo.Var(pyo.Any, dense=False)
    model.criterion = block = pyo.Block(concrete=True)
    with _quiet_pyomo():
        x = Names(model.x, names, own, asked := dict[str, Any]())
        g, angle = (
            rule.worked(x, own.tables) if isinstance(rule, Formula) else (rule(block, x), 0.0)
        )
    numeric = g.is_numeric_type() if hasattr(g, "is_numeric_type") else isinstance(g, Real)
    if isinstance(g, bool) or not numeric or (hasattr(g, "is_indexed") and g.is_indexed()):
        raise InputError(
            f"the rule returns {shown(g if g is None else str(g))}. Return the margin, such as "
            "x.R - x.S: failure is where it is <= 0."
        )
    equations = _equations(block)
    states: dict[int, Any] = {}

    def leaf(node: Any) -> Step:
        if not node.is_variable_type() or (node.fixed and node.parent_component() is not model.x):
            return plain_number(node)
        if node.parent_component() is model.x:
            return "input", node.index()
        return "state", states.setdefault(id(node), (len(states), node))[0]

    tape = trace([g, *(c.body - c.upper for c in equations)], leaf)
    if any(op == "number" and not math.isfinite(value) for op, value in tape.steps):
        raise InputError("it holds a number that is infinite or undefined. Check its constants.")
    limits.check(len(states), limits.STATE_VARIABLES, "state variables", "Simplify the block.")
    found = Criterion(
        name,
        tape,
        tuple(_state(variable, block) for _, variable in states.values()),
        tuple(c.getname(True, relative_to=block) for c in equations),
        max([angle, *(own_angle for _, own_angle in asked.values())]),
        tuple(q for q in own.quantities if q in asked and {*own.tapes[q].inputs} <= {*tape.inputs}),
    )
    _check_determined(found)
    return found


def _quiet_pyomo() -> Any:
    """Pyomo logs an error before it raises it, and users should read it once."""
    from io import StringIO

    from pyomo.common.log import LoggingIntercept

    return LoggingIntercept(StringIO(), "pyomo")


def _equations(block: Any) -> list[Any]:
    for objective in block.component_objects(pyo.Objective, active=True):
        raise InputError(f"the block has the objective {objective.local_name!r}. Remove it.")
    equations = list(block.component_data_objects(pyo.Constraint, active=True))
    for constraint in equations:
        if not constraint.equality:
            raise InputError(
                f"{constraint.getname(True, relative_to=block)!r} is an inequality. A block holds "
                "equations only: give the state bounds, or make it a limit state of its own."
            )
    return equations


def _state(variable: Any, block: Any) -> State:
    if variable.model() is not block.model():
        raise InputError(f"the variable {variable.name!r} is not on the block. Add it to `block`.")
    name = variable.getname(True, relative_to=block)
    if not variable.is_continuous():
        raise InputError(f"the state {name!r} is not continuous. Remove its integer domain.")
    lower = -math.inf if variable.lb is None else float(variable.lb)
    upper = math.inf if variable.ub is None else float(variable.ub)
    if not lower < upper:
        raise InputError(f"the bounds of {name!r} leave it no room. Widen them.")
    initial = 1.0 if variable.value is None else float(variable.value)
    if not lower < initial < upper:
        inside = min(1.0, (upper - lower) / 2)
        initial = lower + inside if initial <= lower else upper - inside
    return State(name, initial, lower, upper)


def _check_determined(criterion: Criterion) -> None:
    states, equations, tape = criterion.states, criterion.equations, criterion.tape
    if len(states) != len(equations):
        remedy = "Add an equation" if len(states) > len(equations) else "Add a state variable"
        raise InputError(
            f"the block has {len(states)} state variable(s) ({listed(s.name for s in states)}) and "
            f"{len(equations)} equation(s) ({listed(equations)}). It needs as many of each. "
            f"{remedy}, or remove one of the others.".replace(" ()", "")
        )
    bound = {i for op, i in tape.keeping(tape.outputs[1:]).steps if op == "state"}
    for i in set(range(len(states))) - bound:
        raise InputError(f"no equation holds the state {states[i].name!r}. Add one that does.")


def _place(rule: Rule, error: Exception) -> str:
    """The user's own line: the last one run in the rule's file, or else the rule's first."""
    code = getattr(getattr(rule, "func", rule), "__code__", None)
    if code is None:
        return ""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == code.co_filename]
    line = own[-1].lineno if own else code.co_firstlineno
    text = f": {own[-1].line}" if own and own[-1].line else ""
    return f" ({Path(code.co_filename).name}, line {line}{text})"


def _explain(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    if "to bool" in text:
        return (
            "Python's if, min and max cannot compare random values. Use dualform.minimum, "
            "dualform.maximum or pyo.Expr_if."
        )
    if "Implicit conversion" in text or "uninitialized" in text:
        return (
            "a variable is used as a plain number. Use Pyomo's functions (pyo.sqrt, pyo.exp) "
            "rather than math's, and plain numbers for bounds and starting values."
        )
    return f"the rule raised {type(error).__name__}: {text[:300]}"
