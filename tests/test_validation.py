"""The dossier can fail."""

import pytest

from enrt_bridge._analysis import analyze
from enrt_bridge._critical.one_factor import OneFactor
from validation import operating, published
from validation.__main__ import run
from validation.checks import Effort, Part

EFFORT = Effort(quick=True, n_jobs=1)


@pytest.mark.r
def test_a_planted_fault_a_crash_and_an_empty_part_each_fail(tmp_path, monkeypatch):
    def status(checks):
        return run([Part("part", "method", checks)], EFFORT, tmp_path / "dossier.html")

    assert status(published.sas_example) == 0
    assert status(lambda _: []) == 1
    assert status(lambda _: 1 / 0) == 1
    right = OneFactor.critical_value
    monkeypatch.setattr(OneFactor, "critical_value", lambda *given: (right(*given)[0] + 1e-3, None))
    assert status(published.sas_example) == 1
    assert "FAILED" in (tmp_path / "dossier.html").read_text()


def test_falling_short_passes_only_with_a_warning(monkeypatch):
    monkeypatch.setattr(operating, "RUNS", {60: 150})
    monkeypatch.setattr(operating, "OUTCOMES", ("normal",))
    monkeypatch.setattr(operating, "FITS", {"plain": {"model": "gee", "covariance": "sandwich"}})
    full = Effort(quick=False, n_jobs=1)
    assert "pass: falls short, and warns" in {
        c.verdict for c in operating.operating_characteristics(full)
    }
    monkeypatch.setattr(analyze, "level_notes", lambda *_: [])
    assert "FAIL" in {check.verdict for check in operating.operating_characteristics(full)}
