"""The asset correlation of counts, and Basel's formula."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skcopula.portfolio import fit_asset_correlation, irb_capital

FACTORS = np.linspace(-7, 7, 281)


def counts(rho, n_periods, obligors, pds=(0.002, 0.05)):
    rng = np.random.default_rng(0)
    scores = special.ndtri(pds) + np.sqrt(rho) * rng.standard_normal((n_periods, 1))
    return rng.binomial(obligors, special.ndtr(scores / np.sqrt(1 - rho)))


def test_the_fit_and_its_interval_are_those_of_a_likelihood_on_a_grid():
    defaults = counts(0.15, 15, 300)
    assert (defaults == 0).mean() > 0.2

    def loss(thresholds, rho):
        pds = special.ndtr((thresholds + np.sqrt(rho) * FACTORS[:, None]) / np.sqrt(1 - rho))
        given_factor = stats.binom.pmf(defaults[:, None], 300, pds).prod(axis=2)
        return -np.log(given_factor @ stats.norm.pdf(FACTORS) * 0.05).sum()

    fit = fit_asset_correlation(defaults, 300)
    best = optimize.minimize(lambda x: loss(x[:2], special.expit(x[2])), [-3, -1.6, -2])
    assert_allclose(fit.pd, special.ndtr(best.x[:2]), rtol=1e-3)
    assert_allclose(
        [fit.correlation, fit.log_likelihood], [special.expit(best.x[2]), -best.fun], 1e-3
    )
    for end in fit.interval(0.95):
        profile = optimize.minimize(loss, best.x[:2], (end,)).fun
        assert 2 * (profile - best.fun) == pytest.approx(3.841, abs=0.01)


@pytest.mark.parametrize(("rho", "obligors"), [(0, 500), (0.1, 10**7), (0.5, 200)])
def test_the_interval_holds_the_truth(rho, obligors):
    low, high = fit_asset_correlation(counts(rho, 60, obligors), obligors).interval(0.99)
    assert low <= rho < high < 2 * rho + 0.02


def test_labels_gaps_and_a_grade_without_defaults_change_nothing():
    defaults = pd.DataFrame(counts(0.1, 12, 400), columns=["BBB", "B"])
    plain = fit_asset_correlation(defaults, 400)
    wider = defaults.assign(AAA=0).reindex(range(13))
    fit = fit_asset_correlation(wider, (0 * wider + 400).iloc[::-1, ::-1])
    assert fit.correlation == pytest.approx(plain.correlation, rel=1e-4)
    assert fit.pd.to_dict() == pytest.approx({**plain.pd, "AAA": 0}, rel=1e-4)


def test_the_sp_counts(data_dir):
    table = pd.read_csv(data_dir / "sp_default_counts.csv", index_col=["year", "rating"])
    fit = fit_asset_correlation(table.defaults.unstack(), table.obligors.unstack())
    assert fit.correlation == pytest.approx(0.055, abs=0.003)


@pytest.mark.parametrize(
    ("defaults", "obligors", "message"),
    [
        ([0, 0, 0], 100, "No grade has both"),
        ([3], 100, "several periods"),
        ([3, 200], 100, "200 defaults among 100 obligors in period 1"),
        ([0.01, 0.02], 100, "whole counts"),
        ([3, np.nan], 100, "leave both empty"),
        ([1, 2, 3], [100, 100], "shape of defaults"),
        (pd.Series([1, 2]), pd.Series([9, 9], [5, 6]), "same periods"),
    ],
)
def test_bad_counts_say_why(defaults, obligors, message):
    with pytest.raises(ValueError, match=message):
        fit_asset_correlation(defaults, obligors)


def test_risk_weights_are_those_of_basel_iis_annex_5():
    pds = [0.0003, 0.001, 0.01, 0.05, 0.2]
    assert_allclose(1250 * irb_capital(pds), [14.44, 29.65, 92.32, 149.86, 238.23], atol=0.01)
    mortgage = irb_capital(0.01, maturity=1, asset_correlation=0.15)
    assert 1250 * mortgage == pytest.approx(56.40, abs=0.01)


def test_pds_and_maturities_count_within_basels_bounds():
    capital = irb_capital(pd.Series([0, 0.0003, 1], list("abc")), 100, maturity=[30, 5, 0.1])
    assert capital["a"] == capital["b"] > irb_capital(0.0003, 100) > capital["c"] == 0
