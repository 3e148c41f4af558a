from pathlib import Path

from experiments.suite_coverage import lines_in_functions, numerical_lines


def test_coverage_sets_aside_only_checks_files_plots_and_raises():
    source = "def f(x):\n    if x < 0:\n        raise ValueError\n    return x\n"
    assert numerical_lines(Path("fgs/forms/a.py"), source, {1, 2, 3, 4}) == {1, 2, 4}
    assert numerical_lines(Path("fgs/files/a.py"), source, {1, 2, 3, 4}) == set()
    assert lines_in_functions(source) == {2, 3, 4}
