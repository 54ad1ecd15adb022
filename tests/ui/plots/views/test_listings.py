import pytest

from rtfilter.ui.plots.toolkit.picture import Scene, Viewport
from tests.support.plots import ELLIPTIC, chain_of, lines_of, picture_of, raw, scene_of


def words(picture):
    return [line[:-1].split() for line in lines_of(picture) if line[:-1].strip()]


def test_a_section_is_listed_by_name():
    rows = words(picture_of("coefficients", scene_of({"method": "coefficients", "sos": [[1, 2, 1, 1, -0.5, 0.25]]})))
    assert rows[1:] == [["b0", "1"], ["b1", "2"], ["b2", "1"], ["a1", "-0.5"], ["a2", "0.25"]]


@pytest.mark.parametrize("width", [44, 100])
def test_quantized_taps_show_their_integers_and_what_they_were(width):
    picture = picture_of("coefficients", scene_of(raw([0.3, -0.7]), quantization={"coefficient_bits": 4}), width=width)
    assert words(picture)[1:] == [["h[0]", "2", "0.25", "0.3"], ["h[1]", "-6", "-0.75", "-0.7"]]
    assert "2^-3" in picture.caption.text


def test_the_longest_filter_scrolls_to_its_last_tap_and_no_further():
    scene = scene_of({"method": "moving-average", "taps": 131072})
    picture = picture_of("coefficients", scene, viewport=Viewport(line=10**6))
    name, value = words(picture)[-1]
    assert (name, float(value)) == ("h[131071]", pytest.approx(1 / 131072))
    assert lines_of(picture)[-1][-1] == "█"


def test_worked_steps_are_wrapped_without_losing_a_word():
    scene = scene_of(ELLIPTIC)
    shown = "".join(word for row in words(picture_of("steps", scene, width=40, height=400)) for word in row)
    assert scene.edited.steps
    for step in scene.edited.steps:
        assert "".join("".join((step.title, *step.lines)).split()) in shown


@pytest.mark.parametrize("view", ["coefficients", "steps"])
def test_a_disabled_filter_is_said_to_be_off(view):
    assert "switched off" in "".join(lines_of(picture_of(view, Scene(chain_of({**ELLIPTIC, "enabled": False}), None))))
