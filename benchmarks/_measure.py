"""What the benchmarks share."""

import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BEAM = ROOT / "examples" / "beam"

# Small meshes and problems come from the tests' support package.
sys.path.insert(0, str(ROOT / "tests"))


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """The least of several times, since other work on the machine only ever adds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_gigabytes() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def head(*names: str) -> None:
    """Start a Markdown table."""
    print()
    row(names)
    row(["---"] * len(names))


def row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
