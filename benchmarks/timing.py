"""What the benchmarks share."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """One job timed beside its peer. Times are seconds for one point or one step."""

    job: str
    peer: str
    our_time: float
    peer_time: float
    target: float  # the least ratio that is aimed for
    accuracy: str = ""  # the error of each side, measured in the same run


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, after one that compiles and warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
