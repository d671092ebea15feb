"""The thread that prepares maps."""

import queue
import threading
from functools import partial

from dmpc_ros.runtime.robot.worker import Worker


def test_only_the_newest_waiting_job_is_done_even_after_one_that_fails(capsys):
    worker, done, release = Worker(), queue.SimpleQueue(), threading.Event()

    def slow():
        done.put("begun")
        release.wait(60)
        raise MemoryError("too large")

    worker.submit(slow)
    assert done.get(timeout=60) == "begun"
    for name in ("older", "newest"):
        worker.submit(partial(done.put, name))
    release.set()
    assert done.get(timeout=60) == "newest"
    assert "MemoryError: too large" in capsys.readouterr().err
    worker.submit(partial(done.put, "later"))
    assert done.get(timeout=60) == "later"
