"""Pyomo expressions to a tape."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from dualform.errors import InputError
from dualform.expressions.algebra import FUNCTIONS, Operation, is_symbol
from dualform.expressions.tape import Step, Tape, Writer


def traced(work: Callable[[Any], Mapping[str, Any]]) -> tuple[list[str], Tape]:
    """The names and the tape of what `work` makes of an `x` that has a symbol for any name."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(pyo.Any, dense=False)
    expressions = work(model.x)
    tape = trace(list(expressions.values()), lambda symbol: ("input", symbol.index()))
    return list(expressions), tape


def each_traced(work: Callable[[Any], Mapping[str, Any]]) -> dict[str, Tape]:
    """Likewise, with a tape for each."""
    names, whole = traced(work)
    return {name: whole.keeping([slot]) for name, slot in zip(names, whole.outputs)}


def trace(
    expressions: Sequence[Any], leaf: Callable[[Any], Step], defined: Mapping[int, Any] = {}
) -> Tape:
    """The tape of some expressions. `leaf` says what each variable or parameter stands for, but
    for those that are `defined`, by their id, as expressions."""
    writer = Writer()
    # The node is stored beside its slot, so that its id cannot pass to another object.
    done: dict[int, tuple[int, Any]] = {}
    # A stack of our own, since a long product is deeper than Python's recursion allows.
    stack = [(node, False) for node in expressions]
    while stack:
        node, ready = stack.pop()
        if id(node) in done:
            continue
        if not is_symbol(node):
            done[id(node)] = writer.number(node), node
        elif id(node) in defined and ready:
            done[id(node)] = done[id(defined[id(node)])][0], node
        elif id(node) in defined:
            stack += [(node, True), (defined[id(node)], False)]
        elif not node.is_expression_type():
            done[id(node)] = writer.leaf(*leaf(node)), node
        elif ready:
            done[id(node)] = _write(writer, node, [done[id(a)][0] for a in _operands(node)]), node
        else:
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(_operands(node)))
    return writer.tape([done[id(node)][0] for node in expressions])


def plain_number(node: Any) -> Step:
    return "number", float(pyo.value(node))


def _operands(node: Any) -> Sequence[Any]:
    if not isinstance(node, numeric.Expr_ifExpression):
        return node.args
    condition, *arms = node.args
    if isinstance(condition, bool | np.bool_):
        return arms[:1] if condition else arms[1:]
    if not isinstance(condition, relational.InequalityExpression):
        raise InputError("the condition of Expr_if must be one inequality, such as x.a >= x.b.")
    return (*condition.args, *arms)


def _write(writer: Writer, node: Any, args: list[int]) -> int:
    if node.is_named_expression_type():
        return args[0]
    match node:
        case numeric.SumExpression():
            return reduce(lambda a, b: writer.add("add", a, b), args or [writer.number(0)])
        case numeric.ProductExpression():
            return writer.add("mul", *args)
        case numeric.DivisionExpression():
            return writer.add("div", *args)
        case numeric.PowExpression():
            return writer.add("pow", *args)
        case numeric.NegationExpression():
            return writer.add("neg", *args)
        case numeric.AbsExpression():
            return writer.add("abs", args[0], args[0], writer.add("neg", args[0]))
        case numeric.MaxExpression():
            return reduce(writer.maximum, args)
        case numeric.MinExpression():
            return reduce(writer.minimum, args)
        case numeric.Expr_ifExpression() if len(args) == 1:
            return args[0]
        case numeric.Expr_ifExpression():
            low, high, then, otherwise = args
            if node.arg(0).strict:
                return writer.add("if", writer.add("sub", low, high), otherwise, then)
            return writer.add("if", writer.add("sub", high, low), then, otherwise)
        case numeric.UnaryFunctionExpression() if isinstance(node._fcn, Operation):
            return writer.add(node._fcn, *args)
        case numeric.UnaryFunctionExpression() if node.getname() in FUNCTIONS:
            return writer.add(node.getname(), *args)
    raise InputError(
        f"{node.getname()!r} has no derivative that dualform can use. Write it with arithmetic, "
        f"abs, dualform.minimum, dualform.maximum, Expr_if or: {', '.join(FUNCTIONS)}."
    )
