"""The suite that `fgs-verify` runs by default, which is built to reach every route of `fgs`."""

from importlib import import_module
from pkgutil import walk_packages

from crosscheck.suite import models, routes
from crosscheck.suite.entry import Entry

__all__ = ["ENTRIES", "Entry"]

_MODULES = [import_module(found.name) for found in walk_packages(__path__, f"{__name__}.")]
ENTRIES: tuple[Entry, ...] = (
    *models.SMALL,
    *routes.SAMPLED,
    *(x for module in _MODULES for x in vars(module).values() if isinstance(x, Entry)),
)
