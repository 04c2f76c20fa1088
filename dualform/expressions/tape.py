"""Expressions as a flat list of steps that any algebra can replay.

A Pyomo block is traced once. Replaying the tape with numpy gives the vectorised criterion, with
CasADi its derivatives, and with Pyomo the same criterion inside the reliability model.
"""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import NUMPY, Algebra, Operation

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
}
# Each takes (switch, first, second), and equals `first` where switch >= 0. Only "if" can jump.
KINKS = frozenset({"min", "max", "abs", "if"})
LEAVES = frozenset({"number", "input", "state"})

Step = tuple[Any, Any]
"""An operation, by name or as an Operation, and the slots of its arguments; for a leaf,
its number, name or index."""

Branch = tuple[tuple[int, bool], ...]
"""One smooth piece: for the slot of each kink that counts, whether its first arm is taken."""


@dataclass(frozen=True)
class Tape:
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(name for op, name in self.steps if op == "input")

    @cached_property
    def kinks(self) -> tuple[int, ...]:
        return tuple(slot for slot, (op, _) in enumerate(self.steps) if op in KINKS)

    @cached_property
    def operations(self) -> tuple[Step, ...]:
        return tuple(step for step in self.steps if isinstance(step[0], Operation))

    @cached_property
    def angles(self) -> "Tape":
        """The tape of whatever this one takes a sine, cosine or tangent of."""
        return self.keeping([args[0] for op, args in self.steps if op in ("sin", "cos", "tan")])

    def replay(
        self, inputs: Mapping[str, Any], state: Sequence[Any] = (), algebra: Algebra = NUMPY
    ) -> list[Any]:
        """The outputs, in whatever kind of value the algebra works with."""
        values: list[Any] = [None] * len(self.steps)
        keep = algebra.keep
        for slot, op, args, binary, shared, spent in self._plan:
            if binary:
                value = binary(values[args[0]], values[args[1]])
            elif op in LEAVES:
                leaf = (
                    algebra.number
                    if op == "number"
                    else (inputs if op == "input" else state).__getitem__
                )
                value = leaf(args)
            elif op in KINKS:
                value = algebra.kink(op, *(values[i] for i in args))
            elif isinstance(op, Operation):
                value = op(values[args[0]], algebra)
            else:
                value = -values[args[0]] if op == "neg" else algebra.call(op, values[args[0]])
            values[slot] = keep(value) if shared else value
            # Letting go early keeps a chunk of samples in the cache.
            for i in spent:
                values[i] = None
        return [values[i] for i in self.outputs]

    @cached_property
    def _plan(self) -> list[tuple[Any, ...]]:
        """Each step, with whether it is used more than once, and the slots it is last to use."""
        uses, last = [0] * len(self.steps), {}
        for slot, (op, args) in enumerate(self.steps):
            for i in () if op in LEAVES else args:
                uses[i] += 1
                last[i] = slot
        spent: list[list[int]] = [[] for _ in self.steps]
        kept = set(self.outputs)
        for i, slot in last.items():
            if i not in kept:
                spent[slot].append(i)
        return [
            (
                slot,
                op,
                args,
                op != "neg" and ARITHMETIC.get(op),
                count > 1 and op not in LEAVES,
                own,
            )
            for slot, ((op, args), count, own) in enumerate(zip(self.steps, uses, spent))
        ]

    def given(self, inputs: Mapping[str, "float | Tape"]) -> "Tape":
        """With these inputs as other tapes; or as numbers, with all that follows from those worked
        out."""
        writer = Writer()
        return writer.tape(writer.copy(self, 0, inputs))

    @cached_property
    def switches(self) -> "Tape":
        """The tape of what decides each kink."""
        return self.keeping([self.steps[k][1][0] for k in self.kinks])

    def branch(self, firsts: Sequence[bool], forced: Branch = ()) -> Branch:
        """The smooth piece where these kinks take their first arm, but for those in `forced`."""
        choices = dict(zip(self.kinks, firsts)) | dict(forced)
        live = self._reached(self.outputs, choices)
        return tuple((k, choices[k]) for k in self.kinks if k in live)

    def on_branch(self, branch: Branch, random: Collection[str]) -> tuple["Tape", tuple[int, ...]]:
        """The smooth tape of one piece, and the kinks that bound it.

        Each such kink adds an output, which is >= 0 on the piece. A kink that no random input
        reaches is settled by the data, and bounds nothing.
        """
        choices, writer = dict(branch), Writer()
        live = self._reached(self.outputs, choices)
        new: dict[int, int] = {}
        moves: set[int] = set()
        edges: dict[int, int] = {}
        for slot in sorted(live):
            op, args = self.steps[slot]
            if op in LEAVES:
                new[slot] = writer.leaf(op, args)
                if op == "state" or (op == "input" and args in random):
                    moves.add(new[slot])
            elif op in KINKS:
                new[slot], switch = new[args[1 if choices[slot] else 2]], new[args[0]]
                if switch in moves:
                    edges.setdefault(switch if choices[slot] else writer.add("neg", switch), slot)
            else:
                new[slot] = writer.add(op, *(new[i] for i in args))
                if any(new[i] in moves for i in args):
                    moves.add(new[slot])
        return writer.tape([*(new[i] for i in self.outputs), *edges]), tuple(edges.values())

    def varying(self, random: Collection[str]) -> int:
        """How many steps differ from sample to sample."""
        return sum(self._moves(random))

    def moving(self, random: Collection[str]) -> list[bool]:
        """Whether each kink's switch does."""
        moves = self._moves(random)
        return [moves[self.steps[k][1][0]] for k in self.kinks]

    def _moves(self, random: Collection[str]) -> list[bool]:
        moves: list[bool] = []
        for op, args in self.steps:
            leaf = op == "state" or (op == "input" and args in random)
            moves.append(leaf if op in LEAVES else any(moves[i] for i in args))
        return moves

    def routes(self) -> list[Branch]:
        """For each arm of each kink, choices under which that arm counts."""
        route: dict[int, Branch] = dict.fromkeys(self.outputs, ())
        found = []
        for slot in reversed(range(len(self.steps))):
            op, args = self.steps[slot]
            if op in KINKS:
                arms = [(*route[slot], (slot, first)) for first in (True, False)]
                found += arms
                route.setdefault(args[1], arms[0])
                route.setdefault(args[2], arms[1])
            for i in () if op in LEAVES else args:
                route.setdefault(i, route[slot])
        return found

    def keeping(self, outputs: Sequence[int]) -> "Tape":
        """The tape of these slots alone."""
        new = {slot: i for i, slot in enumerate(sorted(self._reached(outputs, {})))}
        steps = (self.steps[slot] for slot in new)
        return Tape(
            tuple((op, a if op in LEAVES else tuple(new[i] for i in a)) for op, a in steps),
            tuple(new[slot] for slot in outputs),
        )

    def _reached(self, outputs: Sequence[int], choices: Mapping[int, bool]) -> set[int]:
        live = set(outputs)
        for slot in reversed(range(len(self.steps))):
            op, args = self.steps[slot]
            if slot in live and op not in LEAVES:
                live.update((args[0], args[1 if choices[slot] else 2]) if slot in choices else args)
        return live


class Writer:
    """Builds a tape, with each distinct step once and arithmetic on plain numbers done."""

    def __init__(self) -> None:
        self._slots: dict[Step, int] = {}
        self._steps: list[Step] = []

    def leaf(self, op: Any, value: Any) -> int:
        step = (op, value)
        if step not in self._slots:
            self._slots[step] = len(self._steps)
            self._steps.append(step)
        return self._slots[step]

    def number(self, value: float) -> int:
        return self.leaf("number", float(value))

    def add(self, op: Any, *args: int) -> int:
        steps = [self._steps[i] for i in args]
        if op in KINKS:
            if steps[0][0] == "number":
                return args[1 if steps[0][1] >= 0 else 2]
        elif all(kind == "number" for kind, _ in steps):
            numbers = [np.float64(value) for _, value in steps]
            with np.errstate(all="ignore"):
                function: Any = op if isinstance(op, Operation) else ARITHMETIC.get(op)
                return self.number(function(*numbers) if function else NUMPY.call(op, *numbers))
        elif op == "add" and steps[1][0] == "neg":
            return self.add("sub", args[0], *steps[1][1])
        elif op == "mul" and steps[0] == ("number", -1.0):
            return self.add("neg", args[1])
        return self.leaf(op, args)

    def maximum(self, a: int, b: int) -> int:
        return self.add("max", self.add("sub", a, b), a, b)

    def minimum(self, a: int, b: int) -> int:
        return self.add("min", self.add("sub", b, a), a, b)

    def copy(
        self, tape: Tape, first_state: int, given: Mapping[str, float | Tape] = {}
    ) -> list[int]:
        """Append another tape, renumbering its states; returns the slots of its outputs."""
        new: list[int] = []
        for op, args in tape.steps:
            if op == "input" and args in given:
                own = given[args]
                new.append(self.copy(own, 0)[0] if isinstance(own, Tape) else self.number(own))
            elif op in LEAVES:
                new.append(self.leaf(op, args + first_state if op == "state" else args))
            else:
                new.append(self.add(op, *(new[i] for i in args)))
        return [new[i] for i in tape.outputs]

    def tape(self, outputs: Sequence[int]) -> Tape:
        return Tape(tuple(self._steps), ()).keeping(outputs)
