"""One module per amplifier, named as on the command line, with its driver class as `DRIVER`.

A module with several boards has `DRIVERS` instead, by name.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache

from vcgcore.devices.amplifier import Amplifier


@cache
def amplifier_types() -> Mapping[str, type[Amplifier]]:
    """Every driver by name, first the calibrated ones that need no other library."""
    drivers: dict[str, type[Amplifier]] = {}
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        drivers |= getattr(module, "DRIVERS", None) or {found.name: module.DRIVER}
    later = {name: d.through_brainflow or not d.calibrated for name, d in drivers.items()}
    return dict(sorted(drivers.items(), key=lambda item: (later[item[0]], item[0])))
