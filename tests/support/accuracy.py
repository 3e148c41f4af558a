"""The engine's estimates of its error, seen without the digits that would follow them."""

from contextlib import contextmanager

import pytest

import fgs
from fgs._routes import forcing


@contextmanager
def in_doubles():
    with forcing("doubles"), fgs.accuracy(strict=False):
        yield


@contextmanager
def warns_in_doubles(match=None):
    with in_doubles(), pytest.warns(fgs.AccuracyWarning, match=match) as caught:
        yield caught
