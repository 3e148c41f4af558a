"""The shape of a lattice model on the command line."""

import numpy as np
import pytest

from crosscheck import catalogue
from crosscheck.cli.options import parse_options
from fgs import models


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "haldane --cells 3,4 --t2 0.1-0.3j --boundary periodic,open",
            models.haldane((3, 4), t2=0.1 - 0.3j, boundary=("periodic", "open")),
        ),
        ("honeycomb --cells 3 --jy -2", models.kitaev_honeycomb((3, 3), jy=-2)),
        ("rashba --cells 5 --zeeman 1", models.rashba_wire(5, zeeman=1)),
        ("p-ip --cells 2,5", models.p_ip((2, 5))),
    ],
)
def test_options_reach_the_model(line, expected):
    options = parse_options(["--model", *line.split()])
    parameters = catalogue.complete(options.model, options.given)
    ham = catalogue.build(options.model, parameters)
    assert np.array_equal(ham.dirac_matrix(), expected.dirac_matrix())
    assert catalogue.count_modes(parameters, options.model) == expected.n_modes
    again = parse_options(["--model", *catalogue.describe(options.model, parameters).split()])
    assert catalogue.complete(again.model, again.given) == parameters


@pytest.mark.parametrize(
    ("given", "message"), [({"cells": (2, 2, 2)}, "has 2 axes"), ({"sites": 8}, "takes --cells")]
)
def test_a_wrong_shape_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        catalogue.complete("haldane", given)
