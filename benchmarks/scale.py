"""How maps scale with cores and with points, and the memory that the largest take."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from lockscape.engine import Job, load, sweep

METRICS = ("settling_time", "snr_gain", "phase_margin")


def elapsed(example: str, size: int, threads: int, repeats: int = 3) -> float:
    """The least wall time of a map of the spec's metrics with every point computed, in seconds."""
    design, times = load(example), []
    for _ in range(repeats):
        start = time.perf_counter()
        sweep(design, [], size, job=Job(threads=threads))
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(size: int, dimensions: int) -> float:
    """Of the whole process, in GB."""
    design = load("rc-loop")
    sweep(design, METRICS, size, design.axes[:dimensions])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    for example, size in (("rc-loop", 800), ("hidden-cycle", 50), ("carrier-loop", 40)):
        elapsed(example, 8, 1)
        gain = elapsed(example, size, 1) / elapsed(example, size, 2)
        print(f"{example}, {size} x {size}: two cores give {gain:.2f} times one; target 1.7")
    growth = elapsed("rc-loop", 1000, 1) / elapsed("rc-loop", 316, 1)
    print(f"ten times the points take {growth:.1f} times the time; target 11 at most")
    for size, dimensions in ((2048, 2), (128, 3)):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peak = fresh.submit(peak_memory, size, dimensions).result()
        print(f"{size}^{dimensions} points of {len(METRICS)} metrics: {peak:.2f} GB at the peak; target 1 at most")
