"""Tiles on a local Dask cluster, in a process of its own so that its threads stay out of other tests."""

import subprocess
import sys

SCRIPT = """
import logging
import numpy as np
from distributed import LocalCluster
from lockscape.engine import Job, load, sweep
from lockscape.engine.explore.tolerances import tolerance_study

options = dict(host="127.0.0.1", protocol="tcp://", dashboard_address=None, silence_logs=logging.CRITICAL)
with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
    stopped = []

    def stop_a_worker(fraction, text):
        if fraction >= 0.3 and not stopped:
            stopped.append(next(iter(cluster.workers.values())))
            cluster.sync(stopped[0].close, executor_wait=False)

    design = load("rc-loop")
    there = sweep(design, ["settling_time"], 400, job=Job(stop_a_worker, scheduler=cluster.scheduler_address))
    assert stopped and len(cluster.scheduler.workers) == 1
    spread = design.edit({"tolerance.filter.tau": "60 %", "tolerance.detector.gain": "30 %"})
    drawn = tolerance_study(spread, Job(scheduler=cluster.scheduler_address), 9000)
assert 0 < drawn.share == tolerance_study(spread, samples=9000).share < 1
here = sweep(design, ["settling_time"], 400)
assert np.array_equal(here.values["settling_time"], there.values["settling_time"], equal_nan=True)
assert np.array_equal(here.basis("settling_time"), there.basis("settling_time"))
print("identical")
"""


def test_a_cluster_that_loses_a_worker_gives_identical_results():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=400)
    assert run.stdout.strip() == "identical", run.stderr
