from pathlib import Path

import pytest

from experiments.faults import ENGINE, Fault
from experiments.suite_coverage import lines_in_functions, numerical_lines


@pytest.mark.parametrize(("source", "count"), [("x = 2\n", 0), ("y = 1\nz = 1\n", 2)])
def test_a_missing_or_repeated_snippet_is_refused(tmp_path, source, count):
    (tmp_path / "solver.py").write_text(source)
    with pytest.raises(LookupError, match=f"there {count} times"):
        Fault("sign", "= 1", "= -1").plant(tmp_path)


def test_a_fault_goes_into_a_copy_only(tmp_path):
    (tmp_path / "solver.py").write_text("x = 1\n")
    fault = Fault("sign", "x = 1", "x = -1")
    fault.plant(tmp_path)
    assert (tmp_path / "solver.py").read_text() == "x = -1\n"
    with pytest.raises(ValueError, match="never into the checkout"):
        Fault("absent", "no such text", "").plant(ENGINE)


def test_coverage_sets_aside_only_checks_files_plots_and_raises():
    source = "def f(x):\n    if x < 0:\n        raise ValueError\n    return x\n"
    assert numerical_lines(Path("forms/a.py"), source, {1, 2, 3, 4}) == {1, 2, 4}
    assert numerical_lines(Path("files/a.py"), source, {1, 2, 3, 4}) == set()
    assert lines_in_functions(source) == {2, 3, 4}
