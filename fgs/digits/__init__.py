"""More digits: a calculation repeated from its exact inputs, in ball arithmetic on python-flint.

Each result carries a bound on its error, and `search` raises the precision until that is small
enough. Doubles that go in are taken as exact. The functions of `results` are this package's
attributes, and are loaded with FLINT when one is first used.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fgs.digits.results import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # `from fgs.digits import balls` asks here first, and must not load all the rest.
        if name.startswith("_") or importlib.util.find_spec(f"{__name__}.{name}"):
            raise AttributeError(name)
        return getattr(importlib.import_module("fgs.digits.results"), name)
