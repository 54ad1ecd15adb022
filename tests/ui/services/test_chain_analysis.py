from rtfilter.ui.services.chain_analysis import analyse
from tests.support.plots import BUTTERWORTH, chain_of, raw


def test_where_the_sides_differ_each_has_its_own_figures_and_a_delay_costs_no_multiplies():
    left, right = {**raw([1, 2, 1]), "channel": "left"}, {**raw([1] * 49), "channel": "right"}
    chain = chain_of(left, right, {"method": "delay", "delay": "1 ms"})
    assert analyse(chain).cost() == ["left/right", "3/49 taps", "3/49 multiplies", "delay 1.02/1.50 ms"]
    twins = chain_of({**BUTTERWORTH, "channel": "left"}, {**BUTTERWORTH, "channel": "right"})
    assert analyse(twins).cost() == analyse(chain_of(BUTTERWORTH)).cost()


def test_skipped_filters_are_named_by_their_place_in_the_preset():
    too_high = {"method": "biquad", "band": "peak", "cutoff": 30000, "gain": 3}
    analysis = analyse(chain_of({**BUTTERWORTH, "enabled": False}, {**BUTTERWORTH, "channel": 3}, too_high))
    assert [note.kind for note in analysis.sentences] == ["skipped", "skipped"]
    assert "Filter 2 is skipped" in analysis.sentences[0] and "2 ch3: Butterworth lowpass" in analysis.sections()


def test_rounding_noise_is_measured_on_each_side():
    def snr(*filters):
        return analyse(chain_of(*filters, quantization={"arithmetic_bits": 16})).completed().snr.split()[1]

    high = {**BUTTERWORTH, "cutoff": 8000}
    assert snr({**BUTTERWORTH, "channel": "left"}, {**high, "channel": "right"}) == f"{snr(BUTTERWORTH)}/{snr(high)}"
