"""What every report says of its inputs, and of how to repeat it."""

from collections.abc import Iterator, Mapping

from dualform.models.exhibits import exhibit
from dualform.models.result import Inputs, Result, Variable
from dualform.reports import wording
from dualform.reports.document import Listing, Part, Section


def of(result: Result) -> Inputs:
    criteria = {name: result.labels.get(name, "a Pyomo block") for name in result.limit_states}
    systems = {name: f"fails with {s.definition}" for name, s in wording.systems(result).items()}
    return Inputs(
        result.variables,
        result.constants,
        result.correlation,
        result.quantities,
        result.labels,
        criteria | systems,
        result.provenance,
        result.project,
    )


def of_a_study(given: Inputs | None, versions: Mapping[str, str]) -> tuple[Section, ...]:
    """The closing sections. A study saved by an earlier release has only its versions."""
    if given is None:
        return (Section("Provenance", (", ".join(map(" ".join, versions.items())),)),)
    return (
        Section("Inputs", tuple(listed(given))),
        Section("Provenance", tuple(provenance(given, versions))),
    )


def listed(given: Inputs, there: Mapping[str, float | None] | None = None) -> Iterator[Part]:
    """`there` holds the quantities at the governing design point."""

    def row(name: str, v: Variable) -> tuple[object, ...]:
        others = ((k, x) for k, x in v.data.items() if x != getattr(v, k, None) and k != "cov")
        text = ", ".join(f"{key} {wording.figure(value)}" for key, value in others)
        family = v.distribution.replace("_", " ")
        return name, given.labels.get(name, ""), family, v.mean, v.sd, v.cov, text

    if given.variables:
        yield exhibit(
            "Random variables",
            {"Variable": "text", "Meaning": "text", "Distribution": "text"}
            | {"Mean": "figure", "sd": "figure", "cov": "figure", "Other data": "text"},
            (row(name, variable) for name, variable in given.variables.items()),
        )
    if given.correlation:
        rows = ((pair.first, pair.second, pair.value, pair.kind) for pair in given.correlation)
        columns = {"Variable": "text", "With": "text", "Correlation": "figure", "Kind": "text"}
        yield exhibit("Correlations", columns, rows, "Pairs that are not listed have none.")
    if given.constants:
        yield exhibit(
            "Constants",
            {"Constant": "text", "Meaning": "text", "Value": "figure"},
            ((name, given.labels.get(name, ""), value) for name, value in given.constants.items()),
        )
    if given.quantities:
        columns = {"Quantity": "text", "Formula": "text"}
        if there is not None:
            columns |= {"At the means": "figure", "At the governing design point": "figure"}
        yield exhibit(
            "Quantities",
            columns,
            (
                (name, q.formula, q.at_means, (there or {}).get(name))[: len(columns)]
                for name, q in given.quantities.items()
            ),
        )
    yield from given.tables
    yield exhibit(
        "Criteria and systems", {"Name": "text", "Definition": "text"}, given.definitions.items()
    )


def provenance(given: Inputs, versions: Mapping[str, str]) -> Iterator[Part]:
    made = given.provenance
    yield exhibit(
        "How this was computed",
        {"Item": "text", "Value": "text"},
        [
            *versions.items(),
            ("solver", "IPOPT, embedded" if made.solver == "embedded" else made.solver),
            ("seed", str(made.seed)),
            *(("plugin", name) for name in made.plugins),
            *made.options.items(),
            *((f"{d}, set after reading", repr(value)) for d, value in made.changes.items()),
        ],
    )
    if made.case_file is not None:
        yield Listing("The case file", made.case_file)
        return
    yield "There is no case file: the case is as listed under Inputs."
    if made.structures:
        yield Listing("Its other tables", made.structures)
