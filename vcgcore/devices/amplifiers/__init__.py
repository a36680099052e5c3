"""One module per amplifier, named as on the command line, with its driver class as `DRIVER`."""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache

from vcgcore.devices.amplifier import Amplifier


@cache
def amplifier_types() -> Mapping[str, type[Amplifier]]:
    """Every driver by name, the calibrated ones first."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    drivers = {name: importlib.import_module(f"{__name__}.{name}").DRIVER for name in names}
    return dict(sorted(drivers.items(), key=lambda item: (not item[1].calibrated, item[0])))
