"""Progress, cancellation and the thread pool that long work runs on."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()


class Cancelled(Exception):
    """Raised inside work whose job was cancelled."""


class Job:
    """Passed down through long work, which reports to it and stops when it is cancelled.

    A kernel that can run for more than about 50 ms takes `job.stop` and returns once `stopped(stop)`; its caller
    then calls `job.check()`.
    """

    def __init__(
        self,
        on_progress: Callable[[float, str], None] | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        """`scheduler` is the address of a Dask scheduler that takes the tiles of maps and Monte Carlo runs."""
        self.stop = np.zeros(1, dtype=np.int64)
        self.threads = threads or _cores()
        self.scheduler = scheduler
        self._on_progress = on_progress

    def cancel(self) -> None:
        self.stop[0] = 1

    def check(self) -> None:
        if self.stop[0]:
            raise Cancelled

    def report(self, fraction: float, text: str) -> None:
        """Say how far the work is, from 0 to 1. Raises `Cancelled` if it should stop."""
        self.check()
        if self._on_progress:
            self._on_progress(min(max(fraction, 0.0), 1.0), text)

    def part(self, start: float, end: float) -> "Job":
        """A job for the step that takes this one from `start` to `end`."""
        return self._child(lambda fraction, text: self.report(start + fraction * (end - start), text))

    def quiet(self) -> "Job":
        """A job that is cancelled with this one and reports nothing."""
        return self._child(None)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item], text: str = "") -> list[Result]:
        """`work` on every item, in order, on this job's threads. A nested call stays on its own thread."""
        items = list(items)

        def run(item: Item) -> Result:
            self.check()
            return work(item)

        def collect(results: Iterable[Result]) -> list[Result]:
            done = []
            for result in results:
                done.append(result)
                if text:
                    self.report(len(done) / len(items), text)
            self.check()
            return done

        if self.threads == 1 or len(items) < 2 or getattr(_worker, "busy", False):
            return collect(run(item) for item in items)
        with ThreadPoolExecutor(self.threads, "lockscape", lambda: setattr(_worker, "busy", True)) as pool:
            futures = [pool.submit(run, item) for item in items]
            try:
                return collect(future.result() for future in futures)
            except KeyboardInterrupt:
                self.cancel()
                raise
            finally:
                wait([future for future in futures if not future.cancel()])

    def _child(self, on_progress: Callable[[float, str], None] | None) -> "Job":
        child = Job(on_progress, self.threads, self.scheduler)
        child.stop = self.stop
        return child


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
