import json

import numpy as np
import pytest

from rtfilter.audio import checking
from rtfilter.audio.devices.selection import Device
from rtfilter.cli.main import main
from rtfilter.errors import DeviceError
from tests.support.live import tone
from tests.support.room import simulated_capture


@pytest.fixture
def check(capsys, monkeypatch):
    monkeypatch.setattr(checking, "SECONDS", 0.3)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as end:
            main(["check", *arguments])
        assert end.value.code == status
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in arguments else " ".join(printed.split())

    return run


def simulate(monkeypatch, capture):
    monkeypatch.setattr(checking, "list_devices", lambda: [Device(0, "Card", "Core Audio", 2, 2, 48000)])
    monkeypatch.setattr(checking, "play_and_capture", capture)
    return capture


def speaking(level):
    return lambda played: tone(500, len(played), level)[:, 0].clip(-1, 1)


def kinds(report):
    return [fault["kind"] for fault in report["faults"] if fault["cure"]]


def test_sound_devices_are_described_and_nothing_is_played(check, monkeypatch):
    capture = simulate(monkeypatch, simulated_capture(speaking(0.1), 48000))
    report = check()
    for words in ("Core Audio", "48 kHz", "-23 dBFS, with peaks of -20", "10.0 ms", "Dropouts 0", "No fault"):
        assert words in report
    assert len(capture.played[0]) and not capture.played[0].any()


@pytest.mark.parametrize(
    ("hear", "conditions", "kind"),
    [
        (np.zeros_like, {}, "silent"),
        (lambda played: speaking(2e-5)(played) + 0.01, {}, "silent"),
        (speaking(2), {}, "clipping"),
        (speaking(0.1), {"dropouts": 3}, "dropouts"),
        (speaking(0.1), {"latency": 0.18}, "latency"),
        (speaking(0.1), {"rate": 16000}, "rate"),
    ],
)
def test_each_fault_is_named_with_a_cure(check, monkeypatch, hear, conditions, kind):
    simulate(monkeypatch, simulated_capture(hear, **{"rate": 48000, **conditions}))
    report = check("--json")
    assert kinds(report) == [kind] and report["faults"][0]["cure"] in check()


def test_a_device_that_fails_still_gives_a_report(check, monkeypatch):
    def busy(*_):
        raise DeviceError("cannot open device 'Card'; close the program that holds it")

    simulate(monkeypatch, busy)
    assert check(status=1) == "Cannot open device 'Card'. Close the program that holds it."
    assert kinds(report := check("--json", status=1)) == ["device"] and report["version"]


def test_jacks_dummy_microphone_is_silent(check, jack):
    report = check("--json", "--output-device", "system")
    assert "JACK" in report["host"] and report["sample_rate"] == 48000 and report["latency"] >= 128 / 48000
    assert report["silent"] and report["input_level"] is None and "silent" in kinds(report)


def test_a_sound_server_with_no_microphone_gives_its_monitor(check, pulse):
    assert "monitor" in kinds(check("--json", "--output-device", "pulse"))
