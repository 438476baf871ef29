"""How much memory this process can still take."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

#: The most numbers in a block of an array that is moved in pieces.
_BLOCK = 2**21

_sharers = 1


def share_memory(ranks: int) -> None:
    """This many ranks run on the machine. They ask at the same moment, so each must count on its share only."""
    global _sharers
    _sharers = ranks


def available_memory() -> int:
    """In bytes: what the machine has free, or a container's limit if that is less."""
    available = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # no container, or no limit
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available // _sharers


def row_blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    rows = max(1, _BLOCK // max(math.prod(shape[1:]), 1))
    return (slice(first, min(first + rows, shape[0])) for first in range(0, shape[0], rows))
