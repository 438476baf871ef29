"""Fast two-scale finite-element analysis with a measured error."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hyperfe2.errors import ConvergenceError as ConvergenceError
    from hyperfe2.errors import InputError as InputError
    from hyperfe2.errors import UnsupportedError as UnsupportedError

#: The public names, with their modules. Each is imported on first use, so that the command starts quickly.
_HOMES = {
    "ConvergenceError": "errors",
    "InputError": "errors",
    "UnsupportedError": "errors",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
