"""How much memory this process can still take."""

from contextlib import suppress
from pathlib import Path

import psutil


def available_memory() -> int:
    """In bytes: what the machine has free, or a container's limit if that is less."""
    available = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):  # no container, or no limit
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return available
