"""The calls of an outside function: made in batches, counted, and kept so that none is repeated."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dualform import journal
from dualform.cluster import Spread, serially
from dualform.errors import CallError, listed
from dualform.models.limit_states.function import Function
from dualform.solvers.outside.guard import Call, call
from dualform.solvers.simulation.target import Progress, silent

_LEAST_TIMEOUT, _TIMES_THE_SLOWEST = 120.0, 20


class Calls:
    """Those made so far, by the values that each one read."""

    def __init__(
        self,
        name: str,
        function: Function,
        checkpoint: Path | None = None,
        spread: Spread = serially,
        tell: Progress = silent,
    ) -> None:
        self.name, self.function, self._spread, self._tell = name, function, spread, tell
        self._checkpoint, self._key = checkpoint, f"call {name} {function.name}"
        self._known: dict[tuple[str, ...], dict[tuple[float, ...], Call]] = {}
        self._used: set[int] = set()
        self._older: list[Call] = []
        self._slowest, self._version = 0.0, function.version
        self.inherited = 0
        """How many calls were taken over from an earlier version of the function."""
        for key, entry in journal.entries(checkpoint) if checkpoint else ():
            with suppress(KeyError, TypeError, ValueError):
                made = Call(dict(entry["read"]), float(entry["g"]), float(entry["seconds"]))
                if key == self._key and entry["version"] == self._version:
                    self._keep(made)
                elif key == self._key:
                    self._older.append(made)

    @property
    def count(self) -> int:
        """Of those that the analysis has asked for, whenever they were made."""
        return len(self._used)

    def new(self, points: Sequence[Mapping[str, float]]) -> int:
        """How many of these would add to the count."""
        return sum(id(self._find(point)) not in self._used for point in points)

    def at(self, points: Sequence[Mapping[str, float]]) -> list[Call]:
        if self._older:
            self._inherit(points[0])
        self._make([point for point in points if not self._find(point)])
        found = [made for point in points if (made := self._find(point))]
        self._used.update(map(id, found))
        return found

    def _make(self, points: Sequence[Mapping[str, float]]) -> None:
        timeout = self.function.timeout or max(_LEAST_TIMEOUT, _TIMES_THE_SLOWEST * self._slowest)
        one, faults = partial(call, self.function.function, timeout), []
        for done, (_, made) in enumerate(self._spread(one, points), start=self.count + 1):
            self._tell(f"Calls of {self.function.name}", done, self.count + len(points))
            if made.fault:
                faults.append(made)
                # Other workers' calls are paid for already, so they are waited for.
                if self._spread is serially:
                    break
            else:
                self._store(made)
        if faults:
            raise CallError("".join(self._message(faults[0])))

    def _message(self, made: Call) -> Iterator[str]:
        where = listed(f"{name} = {value:.6g}" for name, value in made.read.items())
        yield f"limit state {self.name!r}: at {where}, the function {self.function.name} "
        yield made.fault
        if self._checkpoint and (count := sum(map(len, self._known.values()))):
            yield f" Its {count} good calls are kept in {self._checkpoint}, for the next run."
        elif self._known:
            yield " A checkpoint would keep its good calls."

    def _store(self, made: Call) -> None:
        self._keep(made)
        if self._checkpoint:
            entry = {"read": made.read, "g": made.g, "seconds": made.seconds}
            journal.append(self._checkpoint, self._key, entry | {"version": self._version})

    def _keep(self, made: Call) -> None:
        self._known.setdefault(tuple(made.read), {})[tuple(made.read.values())] = made
        self._slowest = max(self._slowest, made.seconds)

    def _find(self, point: Mapping[str, float]) -> Call | None:
        found = (own.get(tuple(map(point.get, names))) for names, own in self._known.items())  # type: ignore[arg-type]
        return next(filter(None, found), None)

    def _inherit(self, usual: Mapping[str, float]) -> None:
        """The code has changed, most likely to mend a fault. Its old calls count if a few of them,
        the least and the greatest among them, come out the same."""
        older = [made for made in self._older if made.read.keys() <= usual.keys()]
        older, self._older = sorted(older, key=lambda made: made.g), []
        tried = {id(made): made for made in older[:: max(1, len(older) // 2)][:2] + older[-1:]}
        points = [{**usual, **made.read} for made in tried.values()]
        self._make([point for point in points if not self._find(point)])
        again = map(self._find, points)
        if all(b and (a.read, a.g) == (b.read, b.g) for a, b in zip(tried.values(), again)):
            for made in older:
                if not self._find({**usual, **made.read}):
                    self.inherited += 1
                    self._keep(made)


@dataclass(frozen=True)
class Kept(Function):
    """A function with a place for its calls: one tally for a run, or else a study's checkpoint."""

    calls: Calls | None = None
    checkpoint: Path | None = None


def calls_of(name: str, function: Function) -> Calls:
    if not isinstance(function, Kept):
        return Calls(name, function)
    return function.calls or Calls(name, function, function.checkpoint)
