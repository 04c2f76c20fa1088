"""A warning as a record, so that a study can merge those of many analyses and drop none."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_MANY = 3
_FIGURES = re.compile(r"(?<!\w)-?\d[\d.,]*(e[-+]?\d+)? ?")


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


def once(caveats: Iterable[Caveat]) -> tuple[str, ...]:
    """As sentences, with one for a warning that many subjects share."""
    return merged((caveat.subject, str(caveat)) for caveat in caveats)


def merged(warnings: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """Of subjects with their sentences. Those are alike that differ in these and in figures."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for subject, sentence in dict.fromkeys(warnings):
        rest = sentence.replace(f"{subject}: ", "", 1) if subject else sentence
        groups.setdefault(_FIGURES.sub("", rest), []).append((subject, sentence))
    said = []
    for group in groups.values():
        subjects = dict.fromkeys(subject.rpartition(": ")[2] for subject, _ in group)
        if len(subjects) < _MANY:
            said += [sentence for _, sentence in group]
        else:
            said.append(
                f"{group[0][1]} The like holds for {len(subjects)} in all: {', '.join(subjects)}."
            )
    return tuple(dict.fromkeys(said))
