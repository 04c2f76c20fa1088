"""What every report of an analysis starts with: the answer, the targets, and what to change."""

from collections.abc import Iterator

from scipy.special import ndtri

from dualform.errors import listed
from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.result import ANNUAL, Result, best_annual_pf, best_beta, best_pf
from dualform.reports import wording
from dualform.reports.wording import index, probability
from dualform.sensitivity import advice

_OLD_HEADLINE = "The annual probability of failure is"


def sentences(result: Result) -> list[str]:
    own, risk = _conditional(result), result.details.get("risk")
    if risk:
        event = f"that {risk['failure']} fails" if risk["failure"] else "of failure"
        how = ", by simulation" * (risk["recommended"] == "simulation")
        first = f"The annual probability {event} is {probability(best_annual_pf(risk))}{how}"
        opening = [
            first + _judgement(result, ANNUAL),
            f"The figures below are for the case's own loads. {own}.",
        ]
    else:
        opening = [own + _judgement(result, result.top_event_name)]
    # A result saved by an earlier release has the annual pf among its headlines.
    headlines = (s for e in result.exhibits for s in e.headline if not s.startswith(_OLD_HEADLINE))
    rest = filter(None, [_undefined(result), _governing(result)])
    return [*opening, *rest, *headlines, *result.notes]


def _conditional(result: Result) -> str:
    top = result.top_event
    event = f"{result.top_event_name} fails" if result.top_event_name else "any part of it fails"
    start = f"The probability that {event}"
    if top.recommended == "simulation" and (run := top.simulation):
        if run.pf is None:
            return f"{start} is below {run.upper_bound:.1e} (no simulated sample failed)"
        return f"{start} is {probability(run.pf)} (beta = {index(run.beta)}), by simulation"
    return {
        "solved": f"{start} is {probability(top.pf)} (beta = {index(top.beta)})",
        "not_converged": f"{start} could not be computed: see the warnings",
        "always_fails": f"{start} is 1: it fails wherever it was tried",
    }.get(top.status, f"No way was found in which {event}")


def _judgement(result: Result, name: str | None) -> str:
    """The rest of the first sentence. It never reads as a pass while any target is missed."""
    others = dict(result.targets)
    own, text = others.pop(name or "", None), ""
    if own:
        text = f", which {'meets' if own.met else 'does not meet'} its target of "
        text += f"{probability(own.pf)}" + f" (beta = {own.beta:.4g})" * (name != ANNUAL)
    if missed := [name for name, target in others.items() if not target.met]:
        text += f"; the target{'s' * (len(missed) > 1)} of {listed(missed, 4)} "
        text += f"{'are' if len(missed) > 1 else 'is'} not met"
    elif others and not own:
        text += (
            "; every target is met" if len(others) > 1 else f"; {listed(others)} meets its target"
        )
    return f"{text}."


def _undefined(result: Result) -> str | None:
    run = result.top_event.simulation
    if run is None or run.pf is None or run.pf_defined is None or run.pf_defined > 0.95 * run.pf:
        return None
    return (
        f"At some samples g is undefined. Simulation gives {probability(run.pf)} if they fail, and "
        f"{probability(run.pf_defined)} if they do not."
    )


def _governing(result: Result) -> str | None:
    if (name := result.top_event.governing) is None:
        return None
    label, part = result.labels.get(name, ""), result.limit_states[name]
    meaning = f" ({label})" if 0 < len(label) <= 60 else ""
    simulated = part.recommended == "simulation"
    pf = wording.simulated(part.simulation) if simulated else probability(part.pf)
    return f"The governing criterion is {name}{meaning}, with pf = {pf}."


def targets(result: Result) -> Exhibit:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, target in result.targets.items():
            if part := result.limit_states.get(name) or result.systems.get(name):
                beta, pf = best_beta(part), best_pf(part)
            else:
                pf = best_annual_pf(result.details["risk"])
                beta = float(-ndtri(pf))
            said = "met" if target.met else "not known" if beta is None else "NOT MET"
            yield name, beta, pf, target.beta, target.pf, said

    mixed = "risk" in result.details and bool(result.targets.keys() - {ANNUAL})
    return exhibit(
        "Targets",
        {"Of": "text", "beta": "index", "pf": "probability"}
        | {"Least beta": "index", "Greatest pf": "probability", "Verdict": "text"},
        rows(),
        *["Only annual_pf is per year: the others are for the case's own loads."] * mixed,
    )


def what_to_change(result: Result, most: int = 6) -> Exhibit:
    if risk := result.details.get("risk"):
        effects = advice.annual_effects(risk, result.variables)
        subject, beta = "the annual pf", "the annual beta"
    else:
        effects = advice.effects(result.top_event, result.variables)
        subject = result.top_event_name or "the top event"
        beta = "the simulated beta" if wording.by_simulation(result.top_event) else "beta"
    random = [e for e in effects if e.advisable and e.step]
    constants = [e for e in effects if e.advisable and not e.step]
    note = (
        f"Gain: the rise in {beta} per step, to first order. A mean's step is one sd; a scatter's, "
        "a tenth."
    )
    if constants:
        more = f", with {len(constants) - most} more under Sensitivities" * (len(constants) > most)
        note += f" Constants follow in the case's order{more}."
    return exhibit(
        f"The data that matter most to {subject}",
        {"Datum": "text", "Meaning": "text", "Value": "figure", "To lower pf": "text"}
        | {"Step": "figure", "Gain": "index"},
        (
            (
                *(e.datum, wording.meaning(result, e.datum), e.value),
                "raise" if e.dbeta > 0 else "lower",
                float(f"{e.advised:.3g}"),
                abs(e.dbeta) * e.advised,
            )
            for e in (*random[:most], *constants[:most])
        ),
        note,
    )
