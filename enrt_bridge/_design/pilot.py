"""A design's assumptions, taken from a pilot's analysis."""

from collections.abc import Mapping
from typing import Any

from .._analysis.result import Analysis
from .._errors import DesignError
from .._mcb.inputs import labelled
from .._wording import first_few


def pilot_assumptions(result: Analysis, overridden: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(result, Analysis):
        raise DesignError(f"Expected the result of analyze, but got a {type(result).__name__}.")
    effects, settings = result.effects, result.provenance["settings"]
    networks = effects["networks_treated"] + effects["networks_control"]
    labels, given = list(effects.index), overridden.get("effects", effects["estimate"])
    given_labels, _ = labelled(given, "effects", DesignError)
    if len(given_labels) != len(labels):
        raise DesignError(
            f"The pilot has {len(labels)} subgroups, {first_few(labels)}, so give {len(labels)} "
            "effects. For other subgroups, state a design of your own, with the pilot's ICC "
            f"({result.icc:.3g}) and variance ({result.variance:.4g})."
        )
    notes = []
    if result.provenance["input"]["simulated"]:
        notes.append("The pilot is simulated data.")
    if "effects" not in overridden:
        notes.append(
            "The effects are a pilot's estimates. The best estimate tends to overstate its lead, "
            "so the power is probably too high. Prefer the smallest gap worth detecting."
        )
    if result.icc < 0 and "icc" not in overridden:
        notes.append(f"The pilot's ICC, {result.icc:.3g}, is negative; this design uses 0.")
    if settings["covariates"] or settings["index_covariates"]:
        notes.append("The pilot adjusted for covariates, so the trial must adjust for them too.")
    if "members" not in overridden:
        notes.append("The network sizes are those analysed in the pilot, after its dropout.")
    return {
        "effects": effects["estimate"].tolist(),
        "subgroups": labels,
        "shares": (networks / result.networks).tolist(),
        "members": {size: n / result.networks for size, n in result.network_sizes.items()},
        "p_treated": int(effects["networks_treated"].sum()) / result.networks,
        "icc": max(result.icc, 0),
        "variance": result.variance,
        "alpha": settings["alpha"],
        "best": settings["best"],
        "notes": notes,
    }
