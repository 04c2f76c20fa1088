"""A limit state that only an outside model can work out."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from dualform.errors import InputError, shown
from dualform.models.variables.variable import finite


@dataclass(frozen=True)
class Function:
    """A limit state from an outside model: `Function(margin)`, where `margin(x)` gets a dict of
    plain floats and returns g.

    `budget` caps the calls: by default 50, and 50 more for each random input. A call is given up
    after `timeout` seconds: by default 120, or 20 times the slowest so far.
    """

    function: Callable[[dict[str, float]], float]
    _: KW_ONLY
    budget: int | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"{shown(self.function)} is no function. Give one that returns g.")
        if self.budget is not None and (finite(self.budget, "budget") % 1 or self.budget < 1):
            raise InputError(f"budget is {self.budget}. Give a whole number of calls, above 0.")
        if self.timeout is not None and not 0 < finite(self.timeout, "timeout") <= 1e7:
            raise InputError(f"timeout is {self.timeout}. Give seconds, above 0 and up to 1e7.")

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    @property
    def version(self) -> str:
        """Changes with the file that it is written in; and always, where there is none."""
        try:
            code = Path(inspect.getfile(inspect.unwrap(self.function))).read_bytes()
        except (TypeError, OSError):
            code = repr(self.function).encode()
        return hashlib.sha256(code).hexdigest()[:16]
