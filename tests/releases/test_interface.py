"""A program written for any release still runs: nothing in a record of `record.py` is lost."""

import json
import re
import tomllib
from functools import cache
from pathlib import Path

import pytest

import symbolic
from tests.releases.record import describe, interface

ROOT = Path(__file__).parents[2]
RECORDS = sorted(Path(__file__).parent.glob("*.json"))
POSITIONAL = ("positional_only", "positional_or_keyword", "var_positional")

# Changes that no released program can notice. Each needs a test below that shows it.
HARMLESS = {
    "fgs.evolve_driven: the default of tol changed from ['1e-08'] to ['None']",
    "symbolic.latex_document: the default of title changed from "
    "[\"'A translation-invariant chain'\"] to ['None']",
}

# Changes that users gain by. Each has its upgrade step in the changelog.
DELIBERATE = {
    "fgs.topology.chern_marker: the default of boundary changed from [\"'open'\"] to ['None']",
}

# The manual only reads these, so their members are promised and their constructors are not.
RESULTS = {
    "Audit",
    "Check",
    "Diagnosis",
    "Levels",
    "Report",
    "SampleError",
    "State",
    "Step",
    "Trajectory",
}

today = cache(interface)


def losses(released, current):
    """Each way in which a use of `released` could fail, or mean something else, in `current`."""
    for name, entry in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        for key, old in entry.items():
            new = current[name].get(key)
            if key == "parameters" and name.rpartition(".")[2] in RESULTS:
                continue
            if key == "parameters" and new is not None:
                yield from (f"{name}: {loss}" for loss in lost_calls(old, new))
            elif key == "choices" and new == []:
                continue  # any text is taken now
            elif not (set(old) <= set(new or []) if key in ("bases", "choices") else old == new):
                yield f"{name}: {key} changed from {old} to {new}"


def lost_calls(old, new):
    found = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if name not in found:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = found.pop(name)
        if new_kind not in (kind, "positional_or_keyword"):
            yield f"{name} became {new_kind}"
        elif kind in POSITIONAL and new_place != place:
            yield f"{name} moved"
        if default and new_default != default:
            yield f"the default of {name} changed from {default} to {new_default}"
    for name, (_, kind, default) in found.items():
        if not default and not kind.startswith("var_"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.stem)
def test_nothing_released_is_lost(record):
    released = json.loads(record.read_text(encoding="utf-8"))
    assert [loss for loss in losses(released, today()) if loss not in HARMLESS | DELIBERATE] == []


def test_the_document_of_a_chain_keeps_its_title():
    document = symbolic.latex_document(symbolic.derive({1: -1}))
    assert r"\section*{A translation-invariant chain}" in document


def test_each_release_has_a_record_and_the_newest_is_the_one_to_cite():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    releases = re.findall(r"^## ([\d.]+)$", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)
    assert sorted(releases) == sorted(record.stem for record in RECORDS)
    assert releases[0] == project["version"]
    assert f"\nversion: {releases[0]}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda x, b=1, *, c=2: 0, ["a is gone", "x is new and required"]),
        (lambda a, d=3, b=1, *, c=2: 0, ["b moved"]),
        (lambda a, *, b=1, c=2: 0, ["b became keyword_only"]),
        (lambda a, /, b=1, *, c=2: 0, ["a became positional_only"]),
        (lambda a, b=5, *, c=2: 0, ["the default of b changed from ['1'] to ['5']"]),
        (lambda a, b, *, c=2: 0, ["the default of b changed from ['1'] to []"]),
    ],
)
def test_a_changed_call_is_noticed(changed, expected):
    released = {"f": describe(lambda a, b=1, *, c=2: 0)}
    assert list(losses(released, {"f": describe(changed)})) == [f"f: {x}" for x in expected]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("fgs.evolve", None),
        ("fgs.Average.stderr", None),
        ("fgs.SampleError.seed", None),
        ("fgs.Hamiltonian.__add__", None),
        ("fgs-derive --latex", None),
        ("fgs.TooLargeError", {"bases": []}),
        ("fgs.Average", {"unpacks to": ["mean", "stderr", "samples", "more"]}),
        ("fgs-verify --as", {"choices": ["hopping"]}),
        ("fgs-verify --model ising --sites", {"default": "1"}),
    ],
)
def test_a_lost_name_field_or_flag_is_noticed(name, change):
    spoiled = dict(today())
    entry = spoiled.pop(name)
    if change:
        spoiled[name] = entry | change
    (loss,) = losses(today(), spoiled)
    assert loss.startswith(name)
