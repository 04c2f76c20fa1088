"""A warning as a record, so that a study can merge those of many analyses and drop none."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Caveat:
    code: str
    """Its kind, whatever its figures."""
    subject: str
    """The limit state, system or variable that it is about; empty for the whole case."""
    text: str

    @property
    def kind(self) -> str:
        return f"{self.code} {self.subject}"

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}" if self.subject else self.text


def sentences(caveats: Iterable[Caveat]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, caveats)))
