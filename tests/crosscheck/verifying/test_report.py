import json
import math

from crosscheck import Check, Report

GOOD = Check(name="good", witness="w", value=1 + 2j, reference=1 + 2j, error=0.0, tolerance=1e-10)
NAN = Check(name="nan", witness="w", value=math.nan, reference=1.0, error=math.nan, tolerance=1.0)
SKIPPED = Check(name="large", witness="w", skipped=True, note="too many modes")


def report(*checks, title="title"):
    return Report(title=title, n_modes=2, ground_energy=-1.0, checks=checks)


def test_skipped_is_neither_passed_nor_failed():
    assert not SKIPPED.passed
    assert report(GOOD, SKIPPED).summary() == "PASSED: 1 passed, 0 failed, 1 skipped"
    assert "Skipped 1: too many modes." in str(report(GOOD, SKIPPED))


def test_a_report_in_which_nothing_ran_has_not_passed():
    assert not report(SKIPPED).passed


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
