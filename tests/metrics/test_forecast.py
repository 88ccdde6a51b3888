import numpy as np
import pytest
from scipy import stats

from skcopula.metrics import crps, d_bar, energy_score, interval_coverage


def normal_crps(y):
    return y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)


@pytest.mark.parametrize("score", [crps, energy_score])
@pytest.mark.parametrize("observed", [0.0, 1.7])
def test_matches_the_closed_form_of_a_normal_forecast(score, observed):
    draws = np.random.default_rng(0).normal(size=20_000)
    assert score(observed, draws) == pytest.approx(normal_crps(observed), abs=0.012)


def test_matches_the_sum_over_all_pairs():
    draws, observed = np.random.default_rng(0).normal(size=(30, 3)), np.array([0.5, -1, 2])
    apart = draws[:, None] - draws
    joint = np.linalg.norm(draws - observed, axis=1).mean()
    joint -= np.linalg.norm(apart, axis=2).sum() / (2 * 30 * 29)
    separate = np.abs(draws - observed).mean() - np.abs(apart).sum() / (2 * 30 * 29 * 3)
    assert energy_score(observed, draws) == pytest.approx(joint)
    assert crps(observed, draws) == pytest.approx(separate)


def test_only_d_bar_prefers_a_forecast_without_noise():
    rng = np.random.default_rng(0)
    observed, honest, silent = rng.normal(size=500), rng.normal(size=(200, 500)), np.zeros((2, 500))
    assert d_bar(observed, silent) < d_bar(observed, honest)
    assert crps(observed, silent) > crps(observed, honest)
    assert energy_score(observed, silent) > energy_score(observed, honest)
    assert interval_coverage(observed, honest, 0.8) == pytest.approx(0.8, abs=0.05)
    assert interval_coverage(observed, silent) == 0


@pytest.mark.parametrize("score", [crps, d_bar, energy_score, interval_coverage])
def test_refuses_draws_that_do_not_match(score):
    with pytest.raises(ValueError, match="first axis"):
        score([1, 2], np.zeros((2, 10)))
    with pytest.raises(ValueError, match="finite"):
        score([1, np.nan], np.zeros((10, 2)))
