import json
import math
from dataclasses import replace

import pytest

from crosscheck import Check, Report
from crosscheck.reports.report import EXIT_STATUS

GOOD = Check(name="good", witness="w", value=1 + 2j, reference=1 + 2j, error=0.0, tolerance=1e-10)
NAN = Check(name="nan", witness="w", value=math.nan, reference=1.0, error=math.nan, tolerance=1.0)
SKIPPED = Check(name="large", witness="w", skipped=True, note="too many modes")


def report(*checks, title="title"):
    return Report(title=title, n_modes=2, ground_energy=-1.0, checks=checks)


@pytest.mark.parametrize(
    ("checks", "missing", "first_line", "status"),
    [
        ((GOOD, SKIPPED), (), "PASSED: 1 check agrees", 0),
        ((GOOD, SKIPPED), ("the rest is large",), "PARTIAL: 1 check agrees; the rest is large", 4),
        ((GOOD, NAN), ("the rest is large",), "FAILED: 1 of 2 checks failed (nan)", 1),
        ((SKIPPED,), (), "UNCHECKED: 0 checks agree", 4),
    ],
)
def test_the_four_verdicts(checks, missing, first_line, status):
    found = replace(report(*checks), missing=missing)
    assert str(found).splitlines()[0] == first_line
    assert found.to_dict()["verdict"] == found.verdict == first_line.split(":")[0].lower()
    assert found.passed == bool(found) == (status == 0)
    assert EXIT_STATUS[found.verdict] == status
    assert all(gap in str(found) for gap in missing)


def test_nan_fails_and_the_json_stays_strict():
    failed = report(GOOD, NAN)
    assert not failed
    assert failed.failures == (NAN,)
    good, nan = json.loads(json.dumps(failed.to_dict(), allow_nan=False))["checks"]
    assert good["value"] == [1, 2]
    assert (nan["error"], nan["status"]) == (None, "failed")


def test_text_table_has_every_column():
    lines = [line.split() for line in str(report(GOOD, NAN)).splitlines()]
    assert ["quantity", "engine", "reference", "error", "tolerance", "verdict"] in lines
    assert ["good", "1+2j", "1+2j", "0.0e+00", "1.0e-10", "ok"] in lines
    assert ["nan", "nan", "1", "nan", "1.0e+00", "FAILED"] in lines


def test_html_keeps_text_as_text():
    html = report(Check(name="<b>", witness="<b>", note="<b>"), title="<b>")._repr_html_()
    assert html.startswith("<table>")
    assert "<b>" not in html
    assert "<td>&lt;b&gt;</td>" in html


def test_skipped_rows_collapse_to_a_line_for_each_reason_unless_all_are_asked_for():
    whole = report(GOOD, SKIPPED, SKIPPED, replace(SKIPPED, note="degenerate"))
    for render in (whole.to_text, whole.to_html):
        assert render().count("too many modes") == 1
        assert "Not compared: too many modes (large, large)." in render()
        assert "Not compared: degenerate (large)." in render()
        assert render(all_rows=True).count("large") == render().count("large") + 3
    assert len(whole.to_dict()["checks"]) == 4


def test_the_verdict_is_at_both_ends_and_the_failures_are_beside_it():
    failed = report(*[GOOD] * 50, replace(GOOD, name="wrong", error=0.5), *[GOOD] * 50)
    lines = str(failed).splitlines()
    assert lines[0] == lines[-1] == "FAILED: 1 of 101 checks failed (wrong)"
    assert lines[5].split()[0] == "wrong"
    assert lines[-2] == "Failed, wrong: error 5.0e-01, tolerance 1.0e-10"
    html = failed.to_html()
    assert html.index(failed.summary()) < html.index("<td>wrong") < html.index("good")
    assert html.rindex(failed.summary()) > html.rindex("Failed, wrong") > html.rindex("good")


def test_rows_of_a_watch_say_where_how_often_and_what_was_left_out():
    row = replace(GOOD, location="<i>.py:3", calls=9, checked=5, unchecked=(("<i>thinned", 4),))
    text = str(report(row, replace(SKIPPED, location="a.py:7", calls=1, checked=0)))
    assert ["good", "<i>.py:3", "9", "5"] in [line.split()[:4] for line in text.splitlines()]
    assert "Not checked, 4 calls: <i>thinned (good at <i>.py:3)." in text
    assert "Not compared: too many modes (large at a.py:7)." in text
    assert "<i>" not in report(row).to_html()
    plain, watched = report(GOOD, row).to_dict()["checks"]
    assert " ".join(plain) == "name witness status passed value reference error tolerance note"
    assert watched == plain | {
        "location": "<i>.py:3",
        "calls": 9,
        "checked": 5,
        "unchecked": {"<i>thinned": 4},
    }
