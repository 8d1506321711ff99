"""Decide who is analysed, count who is not, and assemble the Trial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Flags, Integers, selected, subtract_by_group
from .._errors import DataError
from .._table import Table
from .._wording import counted, first_few
from .cells import Cells
from .covariates import quantity_notes, read_covariates
from .digest import frame_digest
from .estimability import check_estimable
from .levels import crossed_levels
from .linking import link_networks
from .model import AnalysisSet, Source, Trial
from .networks import Networks, network_arms
from .roles import Roles

# Each reason's key in a result, what it counts, and how that is said.
EXCLUSIONS = {
    "rows_filtered": ("row", "not selected by where"),
    "networks_missing_treatment": ("network", "with no treatment"),
    "networks_missing_subgroup": ("network", "with no subgroup"),
    "members_of_excluded_networks": ("member", "of those networks"),
    "members_missing_outcome": ("member", "with no outcome"),
    "members_missing_covariate": ("member", "with a missing covariate"),
    "networks_without_members": ("network", "with no member left"),
}


def describe_exclusions(exclusions: Mapping[str, int]) -> list[str]:
    return [
        f"{counted(exclusions[key], noun)} {reason}"
        for key, (noun, reason) in EXCLUSIONS.items()
        if exclusions[key]
    ]


def build_trial(roles: Roles, tables: Sequence[Table], origins: Sequence[dict[str, Any]]) -> Trial:
    """`origins` holds, for each table, what provenance should say beyond the table itself."""
    all_cells = [Cells(table) for table in tables]
    data, exclusions, notes = _analysis_set(roles, link_networks(roles, all_cells))
    inputs = [_describe(cells) | origin for cells, origin in zip(all_cells, origins, strict=True)]
    del all_cells  # frees the coded columns before the next large arrays are made
    provenance = {"input": inputs[0], "indexes": inputs[1] if len(inputs) > 1 else None}
    return Trial(
        df=check_estimable(data, roles),
        exclusions=exclusions,
        notes=(*(note for table in tables for note in table.notes), *notes),
        _data=data,
        _source=Source(roles, tuple(tables), provenance),
    )


def _describe(cells: Cells) -> dict[str, Any]:
    return {
        "name": cells.table.name,
        "sha256": frame_digest(cells) if cells.table.sha256 is None else cells.table.sha256,
        "reading": dict(cells.table.reading),
    }


def _analysis_set(
    roles: Roles, networks: Networks
) -> tuple[AnalysisSet, dict[str, int], list[str]]:
    members, indexes = networks.members, networks.indexes
    arm = network_arms(roles, networks)
    columns = [indexes.cells[name] for name in roles.subgroup]
    traits = [networks.by_network(column, column.coded.codes[indexes.mask]) for column in columns]
    outcome = members.cells[roles.outcome].numbers(members.mask)
    covariates = read_covariates(roles, networks)

    exists = networks.having(indexes.network)
    has_arm = exists & (arm >= 0)
    eligible = has_arm & np.all([trait >= 0 for trait in traits], axis=0)
    in_eligible = eligible[members.network]
    has_outcome = in_eligible & ~np.isnan(outcome)
    kept = has_outcome.copy()
    for covariate in covariates:
        kept &= ~covariate.missing
    network = selected(members.network, kept).astype(np.intp)
    size = np.bincount(network, minlength=networks.count)
    analysed = size > 0
    counts = (
        networks.rows_filtered,
        *_dropped(exists, has_arm, eligible),
        len(kept) - int(np.count_nonzero(in_eligible)),
        *_dropped(in_eligible, has_outcome, kept),
        *_dropped(eligible, analysed),
    )
    exclusions = dict(zip(EXCLUSIONS, counts, strict=True))
    if not analysed.any():
        reasons = "; ".join(describe_exclusions(exclusions))
        raise DataError(
            f"No member is left to analyse. Left out: {reasons}. "
            "Check that each role names the right column."
        )

    labels, subgroup = crossed_levels(columns, [trait[analysed] for trait in traits], indexes.mask)
    terms = [term for covariate in covariates for term in covariate.terms(kept)]
    data = AnalysisSet(
        subgroups=tuple(labels),
        covariate_terms=tuple(name for name, _ in terms),
        outcome=selected(outcome, kept),
        covariates=np.array([values for _, values in terms]).reshape(len(terms), len(network)).T,
        network=_renumbered(network, analysed),
        size=size[analysed],
        cell=(subgroup + len(labels) * arm[analysed].astype(np.int16)).astype(np.int16),
    )
    notes = [*networks.notes, *_lost_subgroup_notes(roles, networks, traits, exists, labels)]
    return (
        data,
        exclusions,
        notes + _unmatched_notes(networks, exists) + quantity_notes(roles, covariates),
    )


def _renumbered(network: Integers, analysed: Flags) -> Integers:
    """Close the gaps that the networks left out leave in the numbering, in place."""
    if not analysed.all():
        subtract_by_group(network, np.cumsum(~analysed), network)
    return network


def _dropped(*stages: Flags) -> list[int]:
    return [int(lost) for lost in -np.diff([np.count_nonzero(stage) for stage in stages])]


def _lost_subgroup_notes(
    roles: Roles, networks: Networks, traits: list[Integers], exists: Flags, labels: list[str]
) -> list[str]:
    columns = [networks.indexes.cells[name] for name in roles.subgroup]
    known = exists & np.all([trait >= 0 for trait in traits], axis=0)
    before, _ = crossed_levels(columns, [trait[known] for trait in traits], networks.indexes.mask)
    if len(columns) == 1 and columns[0].is_categorical:
        before = columns[0].coded.texts(np.arange(len(columns[0].coded.values)))
    lost = [label for label in before if label not in labels]
    if not lost:
        return []
    return [f"The subgroups compared omit {first_few(lost)}, with no network to analyse."]


def _unmatched_notes(networks: Networks, exists: Flags) -> list[str]:
    if networks.indexes.cells is networks.members.cells:
        return []
    unmatched = exists & ~networks.having(networks.members.network)
    if not unmatched.any():
        return []
    return [
        f"Left out as unmatched: {networks.named(unmatched)}, in the indexes table but with no "
        "member in the other."
    ]
