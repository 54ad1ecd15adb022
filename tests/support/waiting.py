import time


def wait_for(condition, what="the condition", timeout=60):
    """The first true value of `condition()`. The timeout only ends a failing test; nothing is timed by it."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def play_on(transport, seconds):
    """Wait until this much more sound has been played."""
    end = transport.stats.frames + seconds * transport.status.sample_rate
    wait_for(lambda: transport.stats.frames >= end, "more sound")
