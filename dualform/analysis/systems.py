"""The first-order record of a system."""

from dataclasses import dataclass, replace

import numpy as np

from dualform.analysis import audit
from dualform.caveats import Caveat
from dualform.expressions.algebra import Array
from dualform.frozen import number
from dualform.models.events import Event
from dualform.models.result import Bounds, Estimates, Status, SystemResult
from dualform.sensitivity.chain import Chain
from dualform.sensitivity.tables import labelled
from dualform.systems import approximations, bounds
from dualform.systems.linearisation import Linearised
from dualform.systems.multinormal import Multinormal

_NOTABLE_ERROR = 0.01


@dataclass(frozen=True)
class Combined:
    record: SystemResult
    planes: Linearised
    centroids: list[tuple[float, Array]]
    warnings: tuple[Caveat, ...]


def combined(event: Event, system: Linearised, chain: Chain) -> Combined:
    pf = 1.0 if system.status == "always_fails" else None
    record = SystemResult(
        system.status, None, pf, {}, None, "first_order", str(event), None, Estimates(), Bounds()
    )
    if system.status != "solved":
        return Combined(record, system, [], system.warnings)
    planes, cut_sets = system.planes, system.numbered
    beta = np.array([plane.at.beta for plane in planes])
    alpha = system.normals @ system.space.root.matrix
    integral = Multinormal(beta, alpha, cut_sets)
    if not np.isfinite(integral.index):
        # The planes enclose nothing, or everything.
        status: Status = "always_fails" if integral.index < 0 else "no_failure_found"
        return combined(event, replace(system, status=status, cut_sets=()), chain)
    index, pf = integral.index, float(np.exp(integral.log_pf))
    likeliest = system.cut_sets[int(np.argmax(integral.log_cut_sets))]
    record = replace(
        record,
        beta=index + 0.0,
        pf=pf,
        governing=max(likeliest, key=lambda plane: plane.at.beta).name,
        estimates=Estimates(
            pf,
            number(approximations.pcm(beta, alpha, cut_sets)),
            number(approximations.equivalent_plane(beta, alpha, cut_sets)),
        ),
        bounds=Bounds(bounds.simple(integral), bounds.ditlevsen(integral)),
    )
    name, error = event.name or "top event", integral.relative_error
    record, warnings = audit.within_bounds(name, record, error)
    if error > _NOTABLE_ERROR:
        text = f"its multinormal integral is only good to about {3 * error:.0%}."
        warnings.append(Caveat("rough_integral", name, text))
    slopes = labelled(system.space.data.items(), chain.dbeta(system, integral), record.beta or 0.0)
    record = replace(record, sensitivities=slopes)
    return Combined(record, system, integral.centroids, (*system.warnings, *warnings))
