"""The kinds of error. Each message names the place, the cause and the remedy."""

from collections.abc import Iterable


class InputError(ValueError):
    """The input is wrong. The command exits with status 2."""


class UnsupportedError(InputError):
    """The input is valid, but asks for a feature that hyperfe2 does not have."""


class ConvergenceError(RuntimeError):
    """No equilibrium was found. The command exits with status 3."""


class UserCodeError(RuntimeError):
    """A user's subroutine stopped or crashed. The command exits with status 3."""


def refuse(problems: Iterable[str]) -> None:
    """Raise one error that lists all the problems, if there are any."""
    lines = list(problems)
    if lines:
        raise InputError("\n".join(lines))
