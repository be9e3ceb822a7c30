"""Exceptions and warnings."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any


class LimitError(RuntimeError):
    """The work would pass a limit, such as `memory` or `max_elements`."""

    __module__ = "octweave"


class DamagedError(OSError):
    """A database is damaged."""

    __module__ = "octweave"


class OutdatedError(RuntimeError):
    """Another program has edited the database since it was opened. Open it again."""

    __module__ = "octweave"


_KINDS: dict[str, type[Exception]] = {
    "Argument": ValueError,
    "Input": ValueError,
    "Damaged": DamagedError,
    "Limit": LimitError,
    "Outdated": OutdatedError,
}


def make(kind: str, message: str, os_code: int | None) -> Exception:
    """The exception for one of the engine's errors. The extension calls this."""
    if kind != "Io":
        return _KINDS.get(kind, RuntimeError)(message)
    # OSError picks its subclass by the code, which Windows reads from the fourth argument. It would
    # also rewrite the message, so only the class and the number are taken from it.
    model = OSError(os_code, "", None, os_code)
    error = type(model)(message)
    error.errno = model.errno
    return error


def warn(messages: Iterable[str]) -> None:
    """Issues warnings from the line that called into the package."""
    for message in messages:
        frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
        while frame.f_back and frame.f_code.co_filename.startswith(package):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, stacklevel=level)


def optional(module: str) -> Any:
    """Imports what only some calls need."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        message = f"this call needs {package}: pip install {package}"
        raise ModuleNotFoundError(message, name=package) from None
