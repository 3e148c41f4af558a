"""The two pages for the paper's readers stay in step with the code that backs them."""

import re
from pathlib import Path

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"
BOXED = """
    Diag_real_skew Diag_h Diag_gamma GS_gamma Thermal_fix_beta Thermal_fix_energy Energy
    Eigenvalues_of_rho Reduce_gamma Inject_gamma Build_Fourier_matrix Product VN_entropy Purity
    Contour Random_NNHamiltonian Evolve Build_hopping_Hamiltonian Evolve_imag RBD RBD_csectors
"""


def test_each_erratum_has_one_test_that_settles_it():
    page = (DOCS / "errata.md").read_text(encoding="utf-8")
    topics = re.findall(r"^\| (?!Topic |-)(.+?) \|", page, re.MULTILINE)
    tests = {}
    for part in ("operators", "states", "rings", "ising"):
        source = (HERE / f"test_{part}.py").read_text(encoding="utf-8")
        tests.update(
            re.findall(r"^def test_(\w+)(.*?)(?=^\S|\Z)", source, re.MULTILINE | re.DOTALL)
        )
    assert sorted(re.sub(r"\W+", "_", topic.lower()) for topic in topics) == sorted(tests)
    assert [name for name, body in tests.items() if "settle(" not in body] == []


def test_each_boxed_function_has_a_row_whose_calls_are_run():
    page = (DOCS / "f-utilities.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)\(.*?` \| (.+?) \|", page, re.MULTILINE))
    code = "".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    assert set(BOXED.split()) <= set(rows)
    for name, cell in rows.items():
        calls = re.findall(r"fgs\.[\w.]+\(", cell)
        assert calls, name
        assert [call for call in calls if call not in code] == []
