"""The real UI in a 120x40 pseudo-terminal: start-up, frame rate, CPU, idling, and the time from key to sample.

    python benchmarks/ui.py [--output-device DEVICE]

Linux and macOS. The app runs in a child process, with one extra thread that sleeps until it is asked a question.
"""

import argparse
import gc
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

COLUMNS, ROWS = 120, 40
RATE, TONE = 48_000, 1_000  # the tone repeats exactly every 48 samples
SECONDS = 5
PRESSES = 40
STARTS = 5
LIVE_VIEWS = ("spectrum", "spectrogram", "scope", "measured")
RIGHT, LEFT = b"\x1b[C", b"\x1b[D"


class Probe:
    """In the child: answers questions about the running app. Times are on the clock that all processes share."""

    def __init__(self) -> None:
        from rtfilter.ui.app import RtfilterApp

        self.app = next(each for each in gc.get_objects() if type(each) is RtfilterApp)
        while (transport := self.app.workbench.session.sound.transport) is None:
            time.sleep(0.05)
        self.transport, self.swapped_at, self.swaps, swap = transport, 0.0, 0, transport.swap

        def timed_swap(chain: object) -> None:
            swap(chain)
            self.swapped_at = time.monotonic()
            self.swaps += 1

        transport.swap = timed_swap

    def first_frame_at(self) -> float:
        """A frame is counted as soon as it is made, so the earliest of many estimates is the true one."""
        estimates = []
        for _ in range(100):
            frames = self.transport.stats.frames
            estimates.append(time.monotonic() - frames / RATE)
            time.sleep(0.0003)
        return min(estimates)

    def counters(self) -> tuple[int, int, int]:
        """Frames, dropouts and swaps so far."""
        stats = self.transport.stats
        return stats.frames, stats.dropouts, self.swaps

    def changed_at(self) -> float:
        """When the first sample of the last 0.4 s that breaks the tone's period was made, at the latest."""
        recent, period = self.transport.recent(round(0.4 * RATE)), RATE // TONE
        heard = recent.filtered[:, 0]
        first = int((abs(heard[period:] - heard[:-period]) > 1e-6).nonzero()[0][0]) + period
        block = self.transport.status.block_size
        due = self.first_frame_at() + (recent.position - len(heard) + first + block) / RATE
        # The silent clock can run behind and catch up, and so make a sample later than it was due.
        return max(due, self.swapped_at + block / RATE)

    def watch(self, view: str, settle: float) -> tuple[float, float, float, float]:
        """The lower plot's frames a second and those that differ, and the share of a core: in all, and the screen's."""
        panel, frames = self.app.workbench.plots.lower, []
        self.app.call_from_thread(setattr, panel, "view", view)
        time.sleep(settle)
        panel.set_rows = lambda rows: frames.append(rows != panel._rows) or type(panel).set_rows(panel, rows)

        def clocks() -> tuple[float, float, float]:
            return time.monotonic(), time.process_time(), self.app.call_from_thread(lambda: time.thread_time())

        before = clocks()
        time.sleep(SECONDS)
        elapsed, used, by_screen = (end - start for start, end in zip(before, clocks(), strict=True))
        del panel.set_rows
        return len(frames) / elapsed, sum(frames) / elapsed, used / elapsed, by_screen / elapsed


def child(questions: int, answers: int, options: list[str]) -> None:
    def serve() -> None:
        probe = None
        for line in os.fdopen(questions):
            probe = probe or Probe()
            name, *arguments = json.loads(line)
            os.write(answers, json.dumps(getattr(probe, name)(*arguments)).encode() + b"\n")

    threading.Thread(target=serve, daemon=True).start()
    from rtfilter.cli.main import main

    main(options)


class Terminal:
    """In the parent: starts the app, reads its screen as fast as it comes, and types."""

    def __init__(self, source: str, device: str) -> None:
        import pty
        import termios

        self._home = tempfile.TemporaryDirectory()
        self._screen, inside = pty.openpty()
        termios.tcsetwinsize(inside, (ROWS, COLUMNS))
        (questions, self._questions), (answers, theirs) = os.pipe(), os.pipe()
        options = ["--source", source, "--output-device", device, "--sample-rate", str(RATE)]
        environment = {"RTFILTER_HOME": self._home.name, "TERM": "xterm-256color", "COLORTERM": "truecolor"}
        self.started = time.monotonic()
        self._process = subprocess.Popen(
            [sys.executable, Path(__file__), "--child", str(questions), str(theirs), *options],
            stdin=inside,
            stdout=inside,
            stderr=inside,
            pass_fds=(questions, theirs),
            env=os.environ | environment | {"COLUMNS": str(COLUMNS), "LINES": str(ROWS)},
            start_new_session=True,
        )
        for descriptor in (inside, questions, theirs):
            os.close(descriptor)
        self.pid, self.received = self._process.pid, 0
        self._answers = os.fdopen(answers)
        self.first_screen = self._wait_for(b"Cutoff")
        self._wait_for(b"dropout")
        threading.Thread(target=self._drain, daemon=True).start()

    def _wait_for(self, text: bytes) -> float:
        seen = b""
        while text not in seen:
            seen = seen[-len(text) :] + os.read(self._screen, 1 << 16)
        return time.monotonic() - self.started

    def _drain(self) -> None:
        try:
            while data := os.read(self._screen, 1 << 16):
                self.received += len(data)
        except OSError:  # how Linux reports that the child has gone
            return

    def ask(self, *question: object):
        os.write(self._questions, json.dumps(question).encode() + b"\n")
        return json.loads(self._answers.readline())

    def press(self, key: bytes) -> float:
        now = time.monotonic()
        os.write(self._screen, key)
        return now

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self.press(b"q")
        self._process.wait()
        self._home.cleanup()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output-device", default="none")
    device = parser.parse_args().output_device

    with Terminal("demo", device) as terminal:  # this first run also compiles, if that is needed
        for view in LIVE_VIEWS:
            rate, changed, share, screen = terminal.ask("watch", view, 1.5)
            figures = f"{rate:.1f} frames a second ({changed:4.1f} differ from the last) on {share:.1%} of one core"
            print(f"{view:13} {figures}, {screen:.1%} in the screen's thread")

    with Terminal("silence", device) as terminal:
        terminal.ask("watch", "spectrum", SECONDS)  # for the first messages to go
        received, share = terminal.received, terminal.ask("watch", "spectrum", 0)[2]
        print(f"idle          {terminal.received - received} bytes drawn in {SECONDS} s, on {share:.1%} of one core")

    screens, sounds = [], []
    for _ in range(STARTS):
        with Terminal("demo", device) as terminal:
            screens.append(terminal.first_screen)
            sounds.append(terminal.ask("first_frame_at") - terminal.started)
    print(f"first screen {statistics.median(screens):5.2f} s, the median of {STARTS}")
    print(f"sound        {statistics.median(sounds):5.2f} s, the median of {STARTS}")

    delays, chance = [], random.Random(0)
    with Terminal(f"sine:{TONE}", device) as terminal:
        terminal.ask("first_frame_at")
        for press in range(PRESSES):
            time.sleep(0.3 + chance.random() / 10)  # at no fixed place between two frames
            pressed = terminal.press(RIGHT if press % 2 else LEFT)
            time.sleep(0.2)
            delays.append(1000 * (terminal.ask("changed_at") - pressed))
    middle, high = statistics.median(delays), statistics.quantiles(delays, n=20)[-1]
    print(f"key to sample {middle:4.1f} ms median, {high:.1f} ms at the 95th percentile")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        child(int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
    else:
        main()
