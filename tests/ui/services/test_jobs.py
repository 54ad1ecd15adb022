import threading

from rtfilter.errors import Cancelled
from rtfilter.ui.services.jobs import LatestJobRunner


def test_the_running_job_is_cancelled_and_only_the_newest_of_those_waiting_runs():
    started, go_on, ran, errors = threading.Event(), threading.Event(), [], []
    worker = LatestJobRunner("test", errors.append)

    def slow(cancel):
        started.set()
        go_on.wait(60)
        ran.append(cancel.is_set())
        raise Cancelled

    worker.submit(slow)
    assert started.wait(60)
    for name in ("stale", "newest"):
        worker.submit(lambda cancel, name=name: ran.append(name))
    go_on.set()
    assert worker.wait(60) and ran == [True, "newest"] and not errors


def test_a_job_that_fails_is_reported_and_the_next_still_runs():
    ran, errors = [], []
    worker = LatestJobRunner("test", errors.append)
    for job in (lambda cancel: 1 / 0, ran.append):
        worker.submit(job)
        assert worker.wait(60)
    assert isinstance(errors[0], ZeroDivisionError) and len(ran) == 1
