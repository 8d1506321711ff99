"""Notice values far from the rest, which are often codes for a missing value."""

import re
from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from .._messages import Argument, Note, Phrase
from .._table.meaning import number_text
from .._wording import counted, first_few, quoted

_CODE = re.compile(r"-?(9+[0-9]|6{2,}|7+|8+|9)(\.9+)?|-1")
_SAMPLE = 100


def far_value_notes(name: str, values: Floats) -> Iterator[str]:
    # Codes go first, since they may be so common that the real values look far.
    far = _repeated_codes(values)
    far = np.union1d(far, _sampled_far(_without(values, far)))
    if not len(far):
        return
    if len(rest := _without(values, far)):
        far = np.union1d(far, _repeated_codes(rest))
    texts = list(map(number_text, far))
    count = int(np.isin(values, far).sum())
    cause = f"Column {quoted(name)} has {first_few(texts, quote=False)}, far from its other values"
    kept = f"The analysis includes {counted(count, 'such value')}."
    if codes := [text for text in texts if _CODE.fullmatch(text)]:
        likely = "perhaps" if all(abs(float(code)) < 10 for code in codes) else "probably"
        fix = Phrase(
            "If so, the result is wrong: give {option}.", option=Argument("missing", codes)
        )
        yield Note(f"{cause}, and {likely} a code for missing.", kept, fix, code="missing_codes")
    else:
        fix = Phrase("Check the data, and list any code for a missing value in {missing=}.")
        yield Note(f"{cause}.", kept, fix, code="far_values")


def _without(values: Floats, found: Floats) -> Floats:
    return values[~np.isin(values, found)] if len(found) else values


def _are_codes(values: Floats) -> bool:
    return len(values) < 12 and all(_CODE.fullmatch(number_text(value)) for value in values)


def _repeated_codes(values: Floats) -> Floats:
    """Codes that recur beyond all else, such as 9 on a scale of 1 to 5, need not be as far."""
    if not any(_CODE.fullmatch(number_text(end)) for end in (values.min(), values.max())):
        return values[:0]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 3:
        return distinct[:0]
    gaps = np.diff(distinct)
    second, widest = np.sort(gaps)[-2:]
    above = np.arange(len(distinct)) > gaps.argmax()
    for side in (above, ~above) if widest > 2 * second else ():
        if _are_codes(distinct[side]) and counts[side].sum() >= 3 and (~side).sum() >= 2:
            return distinct[side]
    return distinct[:0]


def _sampled_far(values: Floats) -> Floats:
    # More values can only narrow a gap, so a sample with both extremes can rule one out.
    sample = np.append(values[:: len(values) // _SAMPLE + 1], [values.min(), values.max()])
    return values[:0] if len(set(sample.tolist())) > 3 and not len(_far(sample)) else _far(values)


def _far(values: Floats) -> Floats:
    found = np.empty(0)
    if (
        values.min() <= -7
        and len(negative := np.unique(values[values < 0]))
        and _are_codes(negative)
    ):
        found, values = negative, values[values >= 0]
    while len(values):
        ordered = np.sort(values)
        distance = np.abs(
            ordered - (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
        )
        is_far = distance > distance.max() / 2
        values = ordered[~is_far]
        if len(values) in (0, len(ordered)) or not (spread := values[-1] - values[0]):
            break
        gap = distance[is_far].min() - distance[~is_far].max()
        if gap <= spread or (gap <= 3 * spread and not _are_codes(np.unique(ordered[is_far]))):
            break
        found = np.append(found, ordered[is_far])
    return np.unique(found) if len(found) else found
