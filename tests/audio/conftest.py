import pytest

from rtfilter.audio.options import AudioOptions
from rtfilter.audio.transport import Transport
from tests.support.live import chain_of, taps
from tests.support.simulated_portaudio import SimulatedPortAudio
from tests.support.waiting import play_on


@pytest.fixture
def computer(monkeypatch):
    """Call it with a system and its cards, for a simulated PortAudio in place of the real one."""
    made = []
    yield lambda *set_up: made.append(SimulatedPortAudio(monkeypatch, *set_up)) or made[-1]
    for system in made:
        system.end()


@pytest.fixture
def play(computer):
    """Call it for a transport that is playing, by default through a flat filter. It is stopped before `computer`."""
    transports = []

    def play(source, chain=None, **options):
        transports.append(Transport(chain or chain_of(taps([1])), AudioOptions(source, **options)))
        transports[-1].start()
        play_on(transports[-1], 0.1)
        return transports[-1]

    yield play
    for transport in transports:
        transport.stop()
