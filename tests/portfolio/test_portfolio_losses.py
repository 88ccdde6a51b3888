"""Simulated losses, against exact distributions and a plain simulation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skcopula.portfolio import LossDistribution, simulate_losses
from skcopula.portfolio._kernels import conditional_pds

RNG = np.random.default_rng(0)
PDS, UNITS = np.exp(RNG.uniform(-7, -2.5, 300)), RNG.integers(1, 12, 300)
RHOS = RNG.uniform(0.05, 0.3, 300)
FACTORS = np.linspace(-8, 8, 161)
DENSITY = stats.norm.pdf(FACTORS) * 0.1


def given_factor(pds, rho):
    return special.ndtr((special.ndtri(pds) + np.sqrt(rho) * FACTORS[:, None]) / np.sqrt(1 - rho))


def measures(losses, chances, level):
    order = np.argsort(losses)
    var = losses[order][np.searchsorted(np.cumsum(chances[order]), level)]
    return var, var + chances @ np.maximum(losses - var, 0) / (1 - level)


@pytest.fixture(scope="module")
def exact():
    """The chance of each whole loss, by recursion over the loans and quadrature over the factor."""
    chances = np.eye(1, UNITS.sum() + 1).repeat(len(FACTORS), axis=0)
    for pds, units in zip(given_factor(PDS, RHOS).T, UNITS, strict=True):
        chances += pds[:, None] * (np.roll(chances, units, axis=1) - chances)
    return np.arange(UNITS.sum() + 1), DENSITY @ chances


def test_tail_measures_are_exact_within_honest_errors(exact):
    levels, terms = [0.99, 0.999, 0.9997], {"asset_correlation": RHOS, "n_scenarios": 2000}
    runs = [simulate_losses(PDS, UNITS, 1, **terms, random_state=seed) for seed in range(30)]
    tables = pd.concat(run.summary(levels) for run in runs)
    for level in levels:
        table = tables.loc[level]
        truths = (*measures(*exact, level), PDS @ UNITS)
        for name, truth in zip(("var", "es", "expected_loss"), truths, strict=True):
            errors = (table[name] - truth) / table[f"{name}_se"]
            assert abs(errors.mean()) < 0.7
            assert 0.6 < errors.std() < 1.45
    assert (tables.es_se / tables.es).max() < 0.025


@pytest.mark.parametrize(("df", "aimed"), [(None, True), (4, True), (4, False)])
def test_sectors_and_the_t_copula_agree_with_one_normal_per_obligor(df, aimed):
    pds, units, sector, rng = 3 * PDS[:60], UNITS[:60], np.arange(60) % 2, np.random.default_rng(1)
    factors = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]], 100_000)[:, sector]
    rho = np.array([0.4, 0.1])[sector]
    assets = np.sqrt(rho) * factors + np.sqrt(1 - rho) * rng.standard_normal(factors.shape)
    if df:
        assets /= np.sqrt(rng.chisquare(df, (100_000, 1)) / df)
    plain = LossDistribution((assets < (stats.t(df) if df else stats.norm).ppf(pds)) @ units)
    names = ["other", "b", "a"]
    matrix = pd.DataFrame([[1, 0, 0], [0, 1, 0.3], [0, 0.3, 1]], names, names)
    ours = simulate_losses(
        pds,
        units,
        1,
        sector=np.array(["a", "b"])[sector],
        asset_correlation={"b": 0.1, "a": 0.4},
        sector_correlation=matrix,
        df=df,
        n_scenarios=40_000,
        importance_sampling=aimed,
        random_state=0,
    )
    first, second = ours.summary([0.9, 0.995]), plain.summary([0.9, 0.995])
    for name in ("expected_loss", "es"):
        error = np.hypot(first[f"{name}_se"], second[f"{name}_se"])
        assert ((first[name] - second[name]).abs() < 3.5 * error).all()


def test_contributions_are_those_of_all_outcomes_with_honest_errors():
    # The first obligor has two loans, of which the safer defaults only with the riskier.
    pds, exposure = np.array([0.01, 0.04, 0.002, 0.05, 0.1, 0.03]), np.array([5, 2, 9, 3, 1, 4])
    obligor = list("aabcde")
    outcomes = np.array([o for o in itertools.product([0, 1], repeat=6) if o[0] <= o[1]])
    p = given_factor(pds, 0.3)[:, None]
    first = np.choose(
        outcomes[:, :2].sum(axis=1), [1 - p[..., 1], p[..., 1] - p[..., 0], p[..., 0]]
    )
    chances = DENSITY @ (first * np.where(outcomes, p, 1 - p)[..., 2:].prod(axis=2))
    losses = outcomes @ exposure
    var, _ = measures(losses, chances, 0.993)
    tail = chances * (losses > var)
    tail += chances * (losses == var) * (0.007 - tail.sum()) / chances[losses == var].sum()
    expected = tail @ (outcomes * exposure) / 0.007

    terms = {"obligor": obligor, "asset_correlation": 0.3, "n_scenarios": 4000}
    runs = [simulate_losses(pds, exposure, 1, **terms, random_state=seed) for seed in range(20)]
    tables = [run.contributions(0.993, by="loan") for run in runs]
    errors = np.array([(table.es - expected) / table.es_se for table in tables])
    assert np.abs(errors.mean(axis=0)).max() < 0.8
    assert 0.7 < errors.std() < 1.35
    totals = runs[0].summary(0.993).iloc[0][["expected_loss", "var", "es", "economic_capital"]]
    assert_allclose(tables[0].sum()[:5], [24, *totals])
    assert_allclose(runs[0].contributions(0.993).es, tables[0].es.groupby(obligor).sum())


def test_a_drawn_lgd_is_charged_for_its_own_tail():
    terms = {"lgd_std": [0.25, 0], "asset_correlation": 0, "n_scenarios": 40_000}
    table = simulate_losses([0.1, 0.5], [1, 1e-3], 0.5, **terms, random_state=0).contributions(0.99)
    law = stats.beta(1.5, 1.5)
    assert_allclose(table.es, [law.expect(lb=law.ppf(0.9), conditional=True), 2.5e-4], rtol=0.08)


def test_a_large_book_shares_its_tail_from_part_of_the_scenarios(monkeypatch):
    losses = simulate_losses(PDS, UNITS, sector=UNITS % 3, n_scenarios=30_000, random_state=0)
    whole = losses.contributions(by="sector")
    monkeypatch.setattr("skcopula.portfolio._contributions._MOST_VISITS", 1)
    part = losses.contributions(by="sector")
    assert part.es.sum() == pytest.approx(losses.es())
    assert (part.es - whole.es).abs().between(1e-9, 4 * part.es_se).all()


def test_a_hazard_gives_its_normal_quantile_in_both_tails():
    hazards = np.array([[0, 1e-200, 1e-9, 0.02, 0.69, 0.7, 5, 30, 1e4]])
    found = conditional_pds(hazards, np.full(9, 0.6), np.full((1, 9), -3.0), True)
    assert_allclose(found, special.ndtr((-special.ndtri_exp(-hazards) - 1.8) / 0.8), rtol=1e-9)


@pytest.mark.parametrize("df", [None, 1])
@pytest.mark.parametrize("rho", [0, 1])
@pytest.mark.parametrize("n_scenarios", [1, 500])
def test_certain_and_impossible_defaults_stay_so(df, rho, n_scenarios):
    terms = {"df": df, "asset_correlation": rho, "n_scenarios": n_scenarios, "random_state": 0}
    losses = simulate_losses([0, 1, 0.3, 1e-300], [1, 2, 0, 8], 1, **terms)
    assert set(losses.losses) == {2}
    assert_allclose(losses.contributions().es, [0, 2, 0, 0], atol=1e-12)
    for table in (losses.summary(), losses.contributions(), losses.class_summary()):
        assert np.isfinite(table).all(axis=None)


def test_a_repeated_name_is_one_obligor_and_a_repeated_number_is_not():
    terms = {"lgd": 1, "asset_correlation": 0, "n_scenarios": 5000, "random_state": 0}
    loans = pd.Series(100, ["Acme"] * 10)
    assert simulate_losses(0.02, loans.rename_axis("client_id"), **terms).var(0.99) == 1000
    with pytest.warns(UserWarning, match="repeats 'Acme'.*default together"):
        assert simulate_losses(0.02, loans, **terms).var(0.99) == 1000
    with pytest.warns(UserWarning, match="pass it as obligor"):
        assert simulate_losses(0.02, pd.Series(100, [7] * 10), **terms).var(0.99) == 200


def test_series_are_matched_by_name_and_workers_change_nothing():
    exposure = pd.Series(UNITS, [f"loan {k}" for k in range(300)])
    terms = {"lgd_std": 0.2, "df": 5, "n_scenarios": 2000, "random_state": 0}
    one = simulate_losses(PDS, exposure, **terms)
    two = simulate_losses(pd.Series(PDS, exposure.index)[::-1], exposure, n_jobs=2, **terms)
    assert_array_equal([one.losses, one.weights], [two.losses, two.weights])
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(one)).contributions(), two.contributions()
    )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"pd": [2.5, 1]}, "divide it by 100"),
        ({"pd": [0.1, np.nan]}, "obligor 1 has nan"),
        ({"pd": np.full((2, 2), 0.5)}, "column of default"),
        ({"pd": ["low", "high"]}, "must hold numbers"),
        ({"pd": [], "exposure": []}, "1 to 10,000,000 loans"),
        ({"lgd": None}, "lgd must be a number"),
        ({"obligor": ["a", None]}, "obligor is missing"),
        ({"obligor": "a", "asset_correlation": [0.1, 0.2]}, "need one asset correlation"),
        ({"obligor": "a", "sector": [0, 1], "sector_correlation": 0.5}, "need one sector"),
        ({"sector_correlation": 0.5}, "pass sector"),
        ({"sector": [0, 1], "sector_correlation": np.eye(3)}, "in 2 sectors"),
        ({"sector": ["a", "b"], "sector_correlation": pd.DataFrame(np.eye(2))}, "lacks the sector"),
        ({"sector": [0, 1], "sector_correlation": [[1, 2], [2, 1]]}, "semi-definite"),
        ({"asset_correlation": "irb"}, "'basel'"),
        ({"df": 0}, "df"),
        ({"importance_sampling": "no"}, "True or False"),
    ],
)
def test_bad_input_says_why(params, message):
    with pytest.raises(ValueError, match=message):
        simulate_losses(**{"pd": 0.1, "exposure": [1, 2]} | params)


def test_measures_of_discrete_losses():
    rare = LossDistribution([0] * 995 + [1] * 5)
    assert (rare.var(0.99), rare.var(0.995), rare.var(0.9951)) == (0, 0, 1)
    assert rare.es(0.99) == pytest.approx(0.5)
    even = LossDistribution(np.arange(100, 0, -1))
    assert (even.var(0.07), even.economic_capital(0.95)) == (7, 44.5)
    assert even.es(0.975) == pytest.approx((100 + 99 + 98 / 2) / 2.5)


def test_monte_carlo_errors_match_the_scatter_of_repeats():
    samples = np.random.default_rng(0).exponential(size=(300, 3000))
    tables = pd.concat(LossDistribution(sample).summary(0.97) for sample in samples)
    for measure in ("expected_loss", "var", "es"):
        assert tables[f"{measure}_se"].mean() == pytest.approx(tables[measure].std(), rel=0.12)


def test_a_bare_distribution_refuses_what_it_cannot_know():
    with pytest.raises(ValueError, match="simulate_losses"):
        LossDistribution([1, 2]).contributions()
    with pytest.raises(ValueError, match="level"):
        LossDistribution([1, 2]).var(99)
    with pytest.raises(ValueError, match="finite"):
        LossDistribution([1, np.nan])
    with pytest.raises(ValueError, match="not negative"):
        LossDistribution([1, 2], [1, -1])


def test_whole_weights_give_the_measures_of_repeated_losses():
    weights = UNITS - 1
    columns = ["expected_loss", "var", "es"]
    weighted, repeated = LossDistribution(PDS, weights), LossDistribution(PDS.repeat(weights))
    assert_allclose(weighted.summary()[columns], repeated.summary()[columns])


def test_series_in_another_order_are_matched_by_loan():
    correlations = pd.Series([0.1, 0.1, 0.5, 0.5])[::-1]
    book = {"exposure": pd.Series([1.0, 2, 3, 4]), "sector": [1, 1, 0, 0], "n_scenarios": 1000}
    losses = simulate_losses(0.02, asset_correlation=correlations, **book)
    assert losses.class_summary()["asset_correlation"].tolist() == [0.5, 0.1]
