import pytest
from scipy.stats import binomtest

from rtfilter.ui.state.abx import BlindTest, p_value


@pytest.mark.parametrize("trials", [1, 5, 16])
def test_the_p_value_is_the_one_sided_binomial_test(trials):
    for right in range(trials + 1):
        assert p_value(right, trials) == pytest.approx(binomtest(right, trials, alternative="greater").pvalue)


@pytest.mark.parametrize(
    ("answers", "score", "meaning"),
    [
        ("A" * 12 + "B" * 4, "12 of 16 right, p = 0.038", "you can hear"),
        ("A" * 11 + "B" * 5, "11 of 16 right, p = 0.11", "no difference was shown"),
        ("A" * 5, "5 of 5 right, p = 0.031", "stopping early"),
    ],
)
def test_the_conclusion_says_what_the_score_means(answers, score, meaning):
    said = BlindTest(("A",) * 16, tuple(answers)).stopped().conclusion()
    assert said[0] == score and meaning in said[1]


def test_each_trial_is_a_toss_of_its_own():
    assert len({BlindTest.drawn().hidden.count("A") for _ in range(200)}) > 4
