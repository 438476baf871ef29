"""Runs the command in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from hyperfe2.cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main([str(argument) for argument in arguments])
    return Ending(ending.value.code or 0, out.getvalue(), err.getvalue())
