"""Watches a block rule for the numbers that it asks of Pyomo variables.

A rule runs once, on symbols, so such a number is only a starting value. Pyomo offers no hook for
this, so its two ways to read a variable are wrapped for as long as the rule runs.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.var import VarData

_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def watching(answer: Callable[[Any, float | None], float | None]) -> Iterator[None]:
    """`answer(variable, its value)` is what this thread is told of any variable that is free."""
    with _ONE_AT_A_TIME:
        value, call, thread = VarData.value, VarData.__call__, threading.get_ident()

        def read(variable: Any, *args: Any, **kwargs: Any) -> float | None:
            own = value.fget(variable)
            return (
                own if variable.fixed or threading.get_ident() != thread else answer(variable, own)
            )

        VarData.value, VarData.__call__ = property(read, value.fset), read
        try:
            yield
        finally:
            VarData.value, VarData.__call__ = value, call
