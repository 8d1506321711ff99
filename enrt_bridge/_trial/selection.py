"""Decide who is analysed for one outcome, and count who is not."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Integers, selected, subtract_by_group
from .._errors import DataError
from .._messages import Note, Phrase
from .._study.model import Study
from .._table.meaning import number_text
from .._wording import first_few, quoted
from .covariates import quantity_notes, read_covariates
from .flow import Flow, describe_exclusions
from .model import AnalysisSet
from .outliers import far_value_notes
from .people import People
from .roles import Roles
from .subgroups import Subgroups

_AT_BASELINE = Phrase(
    "If the arm or subgroup is only on each person's first row, pick those with {baseline_rows=}."
)


class Selection(NamedTuple):
    data: AnalysisSet
    exclusions: dict[str, int]
    flow: dict[str, Integers]
    notes: list[str]


def select(roles: Roles, study: Study, copy: str | None = None) -> Selection:
    people, subgroups = People(roles, study), Subgroups(roles, study)
    outcome = people.measured(roles.outcome, "outcome")
    time = None if roles.follow_up is None else people.measured(roles.follow_up, "follow_up")
    covariates = read_covariates(roles, people)

    exists = study.having(study.indexes.network)
    flow = Flow(study.arm, exists, people.network)
    if roles.overlap == "exclude":
        flow.count("members_overlapping", study.overlapping[: 0 if roles.is_direct else None])
    flow.drop_networks("networks_missing_treatment", study.arm < 0)
    if roles.control_value is not None:
        flow.drop_networks("networks_other_arm", study.arm > 1)
    flow.drop_networks("networks_missing_subgroup", ~subgroups.known)
    flow.drop_members("members_of_excluded_networks", ~flow.networks.take(people.network))
    lost = flow.drop_members("members_missing_outcome", np.isnan(outcome))
    idle = ("members_not_filtered", "members_absent") * roles.is_direct
    notes = [note for note in study.notes if getattr(note, "code", None) not in idle]
    notes += flow.loss_notes(lost)
    if time is not None:
        _refuse_no_time(roles, people, time, flow.members & (time <= 0))
        flow.drop_members("members_missing_follow_up", np.isnan(time))
    incomplete = np.zeros(len(outcome), dtype=bool)
    for covariate in covariates:
        incomplete |= covariate.missing
    flow.drop_members("members_missing_covariate", incomplete)
    network = selected(people.network, flow.members).astype(np.intp)
    size = np.bincount(network, minlength=study.count)
    flow.drop_networks("networks_without_members", size == 0)
    exclusions = {"rows_filtered": study.rows_filtered, **flow.exclusions()}
    kept, analysed = flow.members, flow.networks
    if not analysed.any():
        reasons = "; ".join(describe_exclusions(exclusions, roles.is_direct))
        lacking = exclusions["networks_missing_treatment"] + exclusions["networks_missing_subgroup"]
        raise DataError(
            f"Nobody is left to analyse. Left out: {reasons}.",
            "Check that each role names the right column.",
            _AT_BASELINE if lacking and roles.where and not roles.baseline_rows else "",
            code="nobody_left",
        )

    labels, subgroup = subgroups.among(analysed)
    terms = [term for covariate in covariates for term in covariate.terms(kept)]
    if not analysed.all():  # close the gaps in the numbering
        subtract_by_group(network, np.cumsum(~analysed), network)
    data = AnalysisSet(
        subgroups=tuple(labels),
        covariate_terms=tuple(name for name, _ in terms),
        outcome=selected(outcome, kept),
        covariates=np.array([values for _, values in terms]).reshape(len(terms), len(network)).T,
        network=network,
        size=size[analysed],
        cell=(subgroup + len(labels) * study.arm[analysed].astype(np.int16)).astype(np.int16),
        ids=study.ids.values if analysed.all() else study.ids.values[analysed],
        follow_up=None if time is None else selected(time, kept),
        effect="direct" if roles.is_direct else "spillover",
        copy=copy,
    )
    notes += subgroups.lost(exists, analysed, labels)
    notes += () if roles.is_direct else _unmatched_notes(study, exists)
    notes += quantity_notes(roles, covariates)
    numeric = {name: values[analysed] for name, values in subgroups.measured.items()}
    numeric |= {c.column.name: selected(c.values, kept) for c in covariates if c.is_number}
    if data.follow_up is not None:
        numeric[str(roles.follow_up)] = data.follow_up
    for name, values in [(roles.outcome, data.outcome), *numeric.items()]:
        notes += far_value_notes(name, values)
    return Selection(data, exclusions, flow.stages(size), notes)


def _refuse_no_time(roles: Roles, people: People, time: Floats, wrong: Flags) -> None:
    if wrong.any():
        values = first_few(list(map(number_text, np.unique(time[wrong]))), quote=False)
        where = people.study.named(people.study.having(people.network[wrong]))
        raise DataError(
            f"The follow-up time {quoted(roles.follow_up)} must be positive, but is {values} in "
            f"{where}. Correct those cells, or blank them to leave those people out.",
            code="no_time_at_risk",
        )


def _unmatched_notes(study: Study, exists: Flags) -> Iterator[str]:
    if study.indexes.cells is not study.members.cells:
        unmatched = exists & ~study.having(study.members.network) & ~study.having(study.overlapping)
        if unmatched.any():
            yield Note(
                f"Left out as unmatched: {study.named(unmatched)}, in the indexes table but with "
                "no member in the other.",
                code="unmatched_index",
            )
