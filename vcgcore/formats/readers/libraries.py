"""The libraries that only some formats need."""

import importlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from types import ModuleType

from vcgcore.errors import InputError

_KEPT_RECORDS = 1000


def optional_library(module: str, extra: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{kind} files need {module}; install it in VCG Monitor's folder and environment "
            f'with: python -m pip install ".[{extra}]"'
        ) from None


@contextmanager
def logged_errors(library: str) -> Iterator[list[str]]:
    """What a library logs as errors meanwhile, and would otherwise print. Filled on leaving."""
    logger, handler = logging.getLogger(library), BufferingHandler(_KEPT_RECORDS)
    errors: list[str] = []
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [handler], False
    try:
        yield errors
    finally:
        logger.handlers, logger.propagate = before
        errors += [one.getMessage() for one in handler.buffer if one.levelno >= logging.ERROR]
