"""The link's log: connections, losses, and whatever was refused."""

import logging
import re
import sys
import time
from contextlib import suppress
from logging.handlers import RotatingFileHandler

from vcgcore.folders import log_folder

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_BURST = 20
_BURST_EVERY_S = 60.0

log = logging.getLogger("vcgcore.ward")


def keep_log(name: str) -> None:
    """In the user's log folder, under the key's name. Warnings also go to stderr."""
    for handler in list(log.handlers):
        log.removeHandler(handler)
        handler.close()
    log.setLevel(logging.INFO)
    if sys.stderr:
        terminal = logging.StreamHandler()
        terminal.setLevel(logging.WARNING)
        log.addHandler(terminal)
    with suppress(OSError):
        path = log_folder() / f"ward-{name}.log"
        file = RotatingFileHandler(path, maxBytes=2**21, backupCount=3, encoding="utf-8")
        file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        log.addHandler(file)


def one_line(text: str) -> str:
    """Of what another computer wrote."""
    return _BREAKS.sub(" ", text[:400])


class Refusals:
    """Logs what one sender gets wrong, without letting it fill the disk."""

    def __init__(self) -> None:
        self._count = 0
        self._since = time.monotonic()

    def add(self, sender: str, cause: object) -> None:
        if time.monotonic() - self._since > _BURST_EVERY_S:
            if self._count > _BURST:
                log.warning("%d more were refused", self._count - _BURST)
            self._count, self._since = 0, time.monotonic()
        self._count += 1
        if self._count <= _BURST:
            log.warning("Refused from %s: %s", one_line(sender), one_line(str(cause)))
