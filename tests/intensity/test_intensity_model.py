"""The dynamics and the copula: known parameters, exact laws and scikit-learn's contract."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import CopulaIntensitySimulator
from skcopula.datasets import make_credit_panel
from skcopula.intensity import backtest
from skcopula.intensity._dependence import draw_correlations
from skcopula.intensity._jump_diffusion import damping, fit_jump_diffusion

given = CopulaIntensitySimulator.from_parameters
NAMES = ["kappa", "theta", "sigma", "q", "mu", "delta"]
LOG_MODEL = given(1.0, [-4, -3], 0.1, 0.1, 0.1, 0.3, correlation=0.6, df=5, scale="log", dt=0.25)
PANEL = pd.DataFrame(
    LOG_MODEL.simulate(120, 1, 0)[0], pd.period_range("1990", periods=120, freq="Q"), ["A", "B"]
)


def by_class(**params):
    return CopulaIntensitySimulator(None, **{"values": "intensity", "dt": 0.25} | params)


@pytest.mark.filterwarnings("ignore:.*too few to show the dependence")
@parametrize_with_checks([CopulaIntensitySimulator(2, values="intensity", scale="log", n_lags=0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("scale", "theta", "sigma"), [("level", 0.2, 0.004), ("log", -4, 0.08)])
def test_a_long_panel_gives_back_its_parameters(scale, theta, sigma):
    shocks = (sigma, 0.15, sigma, 4 * sigma)
    truth = given([0.5, 1, 2], theta, *shocks, correlation=0.5, df=5, scale=scale, dt=0.25)
    model = by_class().fit(truth.simulate(4000, 1, 0)[0])
    assert (model.scale_, model.n_lags_, model.garch_) == (scale, 0, (0, 0))
    fitted, pairs = model.summary(), model.copula_summary()
    errors = np.concatenate(
        [
            *((fitted[n] - truth.summary()[n]) / fitted[f"{n}_se"] for n in NAMES),
            (pairs.correlation - 0.5) / pairs.correlation_se,
            [(model.df_ - 5) / model.df_se_],
        ]
    )
    assert np.mean(np.abs(errors) < 3) >= 0.95
    assert 0.5 < errors.std() < 1.5


def test_lags_are_found_and_carried_into_the_forecast():
    panel = given(0.4, -4, 0.05, phi=[[0.5, 0.2]], scale="log", dt=0.25).simulate(1500, 1, 0)[0]
    model = by_class(scale="log", uncertain_drift=False).fit(panel)
    fitted, logs = model.summary().iloc[0], np.log(panel[:, 0])
    assert_allclose(fitted[["phi_1", "phi_2"]].astype(float), [0.5, 0.2], atol=0.07)
    expected = logs[-1] + fitted.kappa / 4 * (fitted.theta - logs[-1]) + fitted.q * fitted.mu
    expected += np.diff(logs)[-2:] @ [fitted.phi_2, fitted.phi_1]
    assert np.log(model.simulate(1, 40_000, 0)).mean() == pytest.approx(expected, abs=1e-3)


def test_two_steps_begin_with_least_squares_and_refining_gains_likelihood():
    two_step, joint = (
        by_class(scale="level", n_lags=0, refine=r).fit(PANEL) for r in (False, True)
    )
    line = stats.linregress(PANEL.A[:-1], np.diff(PANEL.A))
    assert two_step.kappa_[0] == pytest.approx(-4 * line.slope)
    assert two_step.theta_[0] == pytest.approx(-line.intercept / line.slope)
    assert two_step.summary().kappa_se["A"] == pytest.approx(4 * line.stderr, rel=0.02)
    assert joint.score(PANEL) > two_step.score(PANEL)


def test_turbulence_is_found_and_widens_the_next_step():
    rng, logs, volatility = np.random.default_rng(0), [-4.0], 1.0
    for _ in range(1500):
        shock = 0.05 * volatility * rng.normal()
        volatility = 1 + 0.2 * (abs(shock) / 0.04 - 1) + 0.75 * (volatility - 1)
        logs.append(logs[-1] + 0.1 * (-4 - logs[-1]) + shock)
    panel = np.exp(logs)[:, None]
    model = by_class(scale="log", n_lags=0).fit(panel)
    assert model.garch_ == pytest.approx((0.2, 0.75), abs=0.051)
    assert np.log(model.simulate(1, 20_000, 0)).std() == pytest.approx(0.05 * volatility, rel=0.15)
    assert model.score(panel) > by_class(scale="log", n_lags=0, volatility="constant").fit(
        panel
    ).score(panel)


def test_simulated_shocks_have_the_mixture_margins_and_the_t_copula():
    shocks = np.log(LOG_MODEL.simulate(1, 100_000, 0)[:, 0]) - [-4, -3]
    u = 0.9 * stats.norm.cdf(shocks, 0, 0.1) + 0.1 * stats.norm.cdf(shocks, 0.1, np.hypot(0.1, 0.3))
    assert stats.kstest(u[:, 1], "uniform").pvalue > 0.01
    law = stats.multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=5)
    both_high = law.cdf([stats.t.ppf(0.01, 5)] * 2, random_state=0, maxpts=10**5)
    assert (u > 0.99).all(axis=1).mean() == pytest.approx(both_high, rel=0.15)


def test_score_is_the_density_of_the_intensities():
    logs = np.log(PANEL.to_numpy())
    shocks = np.diff(logs, axis=0) - 0.25 * ([-4, -3] - logs[:-1])
    calm, jump = stats.norm(0, 0.1), stats.norm(0.1, np.hypot(0.1, 0.3))
    x = stats.t.ppf(0.9 * calm.cdf(shocks) + 0.1 * jump.cdf(shocks), 5)
    margins = np.log(0.9 * calm.pdf(shocks) + 0.1 * jump.pdf(shocks)) - logs[1:]
    joint = stats.multivariate_t(shape=[[1, 0.6], [0.6, 1]], df=5).logpdf(x)
    expected = joint + (margins - stats.t.logpdf(x, 5)).sum(axis=1)
    assert LOG_MODEL.score(PANEL.to_numpy()) == pytest.approx(expected.mean())


def test_the_density_of_the_next_date_is_that_of_the_simulation():
    model = by_class(scale="log", n_lags=1, volatility="garch").fit(PANEL[["A"]].to_numpy())
    draws = model.simulate(1, 50_000, 0).ravel()
    grid = np.linspace(*np.quantile(draws, [0.05, 0.8]), 21)
    density = np.exp([model.score([[value]]) for value in grid])
    assert integrate.simpson(density, x=grid) == pytest.approx(0.75, abs=0.01)


def test_dates_that_carry_on_are_all_scored_from_the_fitted_state():
    model = by_class(scale="log", n_lags=2, volatility="garch").fit(PANEL[:100])
    in_parts = 99 * model.score(PANEL[:100]) + 20 * model.score(PANEL[100:])
    assert 119 * model.score(PANEL) == pytest.approx(in_parts)


def test_a_grid_search_finds_the_scale():
    panel = given(0.3, [-4, -3], 0.3, scale="log", dt=0.25).simulate(200, 1, 0)[0]
    grid = {"scale": ["level", "log"], "method": ["mle", "bayes"]}
    model = by_class(n_lags=0, df=8, n_draws=20, random_state=0)
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise").fit(panel)
    assert search.best_params_["scale"] == "log"


def test_a_grid_finds_three_classes_whatever_the_recovery():
    spreads = make_credit_panel(90, 24, 3, values="spread_bp", random_state=0)
    model = CopulaIntensitySimulator(values="spread_bp", scale="log", n_lags=0, copula="gaussian")
    grid = {"n_classes": [1, 3, 12], "recovery": [0, 0.7]}
    search = GridSearchCV(model, grid, cv=[(range(60), range(60, 90))], refit=False).fit(spreads)
    assert search.best_params_["n_classes"] == 3
    assert_allclose(*search.cv_results_["mean_test_score"].reshape(3, 2).T)


def test_score_integrates_to_one_over_two_issuers_own_quotes():
    pds = make_credit_panel(60, 2, 1, random_state=0).to_numpy() * [15, 45]
    model = CopulaIntensitySimulator(1, scale="log", n_lags=0, dt=1).fit(pds)
    # The grid runs along the common move and across it; a cell's area is its quotes' product.
    along, across = np.meshgrid(np.linspace(-0.7, 0.7, 29), np.linspace(-0.2, 0.2, 15))
    quotes = pds[-1] * np.exp(np.column_stack([along.ravel(), (along + across).ravel()]))
    density = np.exp([model.score([pair]) for pair in quotes])
    assert density @ quotes.prod(axis=1) * 0.05 * 0.4 / 14 == pytest.approx(1, abs=0.02)


def test_paths_correct_the_bias_of_the_estimated_speed():
    panels = given(0.3, 0.05, 0.002).simulate(40, 300, 0)[..., 0]
    fits = [fit_jump_diffusion(x[:-1], x[1:], 0, refine=False) for x in panels]
    assert np.mean([fit.coefficients[1] for fit in fits]) > 0.35
    corrected = [fit.coefficients[1] - fit.speed_bias for fit in fits]
    assert np.mean(corrected) == pytest.approx(0.3, abs=0.025)


def test_gaussian_posterior_is_scipys_inverse_wishart():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 15)
    ours = draw_correlations(z, np.inf, 0, 3000, np.random.default_rng(1))[:, 0, 1]
    sigma = stats.invwishart(3 + 15, 0.1 * np.eye(2) + z.T @ z).rvs(3000, random_state=2)
    theirs = sigma[:, 0, 1] / np.sqrt(sigma[:, 0, 0] * sigma[:, 1, 1])
    assert stats.ks_2samp(ours, theirs).pvalue > 0.01


def test_t_posterior_with_gaps_matches_importance_sampling():
    x = stats.multivariate_t(shape=[[1, 0.7], [0.7, 1]], df=3).rvs(14, random_state=0)
    x[0], x[-4:, 1] = [6, -6], np.nan
    proposal = stats.invwishart(3, np.eye(2))
    sigma = proposal.rvs(100_000, random_state=1)
    precision = np.linalg.inv(sigma)
    squares = np.einsum("ti,nij,tj->nt", x[:-4], precision, x[:-4])
    log_weights = (1 - 0.1) / 2 * np.einsum("nii->n", precision) - 5 * np.linalg.slogdet(sigma)[1]
    log_weights -= 2.5 * np.log1p(squares / 3).sum(axis=1)
    log_weights += stats.t.logpdf(x[-4:, :1], 3, scale=np.sqrt(sigma[:, 0, 0])).sum(axis=0)
    correlations = sigma[:, 0, 1] / np.sqrt(sigma[:, 0, 0] * sigma[:, 1, 1])
    expected = np.average(correlations, weights=np.exp(log_weights - log_weights.max()))
    z = stats.norm.ppf(stats.t.cdf(x, 3))
    ours = draw_correlations(z, 3, 0, 5000, np.random.default_rng(2))[:, 0, 1]
    assert ours.mean() == pytest.approx(expected, abs=0.025)


def test_bayesian_intervals_cover_on_41_dates():
    truth = given(2.0, [-4] * 6, 0.05, 0.15, 0.05, 0.2, correlation=0.4, scale="log", dt=0.25)
    model = by_class(scale="log", n_lags=0, copula="gaussian", method="bayes", n_draws=300)
    fits = (model.set_params(random_state=0).fit(panel) for panel in truth.simulate(41, 40, 0))
    pairs = pd.concat(fit.copula_summary(0.9) for fit in fits)
    assert 0.85 <= ((pairs.lower < 0.4) & (pairs.upper > 0.4)).mean() <= 0.95


def test_each_path_keeps_one_matrix_from_the_posterior():
    params = {"scale": "log", "n_lags": 0, "copula": "gaussian", "uncertain_drift": False}
    spreads = {}
    for method in ("mle", "bayes"):
        model = by_class(method=method, random_state=0, **params).fit(PANEL[:15])
        changes = np.diff(np.log(model.simulate(1000, 50)), axis=1)
        spreads[method] = np.std([np.corrcoef(path.T)[0, 1] for path in changes])
    assert spreads["bayes"] > 3 * spreads["mle"]


@pytest.mark.parametrize("scale", ["level", "log"])
def test_an_exploding_history_gives_a_stationary_future(scale):
    panel = 0.001 * np.exp(0.002 * np.arange(40) ** 2 + 0.01 * np.sin(np.arange(40) ** 2))[:, None]
    paths = by_class(scale=scale).fit(panel).simulate(4000, 200, 0)[..., 0]
    early, late = np.quantile(paths[:, 1000:2000], 0.95), np.quantile(paths[:, 3000:], 0.95)
    assert late == pytest.approx(early, rel=0.3)


def test_damping_is_the_inverse_long_run_variance():
    # x₊ = 1.2x − 0.5x₋ + ε has the variance (1 + 0.5) / ((1 − 0.5)((1 + 0.5)² − 1.2²)).
    assert 1 / damping(np.array([0, 0.3, 0.5])) == pytest.approx(1.5 / (0.5 * (1.5**2 - 1.2**2)))
    assert_array_equal(damping(np.array([[0, 0.1, 1.1], [0, -0.1, 0], [0, 2.5, 0]])), 0)


def test_the_papers_table_3_never_goes_negative():
    q = [0.0134, 0.1577, 0.1899, 0.1731, 0.2163, 0.3455]
    sigma = [0.0021, 0.0029, 0.0751, 0.0190, 0.0899, 1.3921]
    mu = [0.0023, -0.0019, -0.0201, -0.0045, -0.0036, 0.0360]
    delta = [0.0289, 0.0312, 0.1901, 0.2011, 0.7039, 0.9187]
    model = given(0.5, 0.03, sigma, q, mu, delta, df=13, dt=0.5)
    assert_allclose(model.summary().delta, delta)
    assert model.simulate(40, 500, 0).min() == 0


def test_a_correlation_of_all_ones_simulates():
    paths = given(1, 0.05, 0.01, correlation=np.ones((3, 3))).simulate(5, 100, 0)
    assert_allclose(paths[..., 0], paths[..., 2], atol=1e-12)
    assert paths.std() > 0.005


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}, "semi-definite"),
        ({"correlation": np.eye(2)}, "2 rows"),
        ({"sigma": [0.1, 0.2]}, "list of 3"),
        ({"q": 1.5}, "q must be from 0 to 1"),
        ({"kappa": 3}, "explode"),
        ({"phi": 1.2}, "explode"),
        ({"theta": [-4, -3, -2]}, "scale='log'"),
        ({"class_names": ["A", "A", "B"]}, "differ"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        given(**{"kappa": 1, "theta": [0.01, 0.02, 0.03], "sigma": 0.001} | params)


@pytest.mark.parametrize("n_steps", [1, 3])
def test_backtest_agrees_with_forecasts_made_by_hand(n_steps):
    model, panel = by_class(scale="log", n_lags=1, df=6), PANEL[["B", "A"]]
    errors = [
        model.fit(panel[:date]).simulate(n_steps, 4000, 0)[:, -1] - panel.values[date + n_steps - 1]
        for date in range(115, 121 - n_steps)
    ]
    expected = np.mean(np.abs(errors) / panel[:115].mean().to_numpy())
    table = backtest(model, panel, n_steps=n_steps, first_window=115, n_paths=4000, random_state=1)
    assert table.d_bar["given"] == pytest.approx(expected, rel=0.03)


def test_backtest_gives_the_papers_table_4_through_gaps():
    panel = PANEL[:41].mask(np.eye(41, 2, k=-10, dtype=bool))
    grid = {"copula": ["gaussian", "student"], "method": ["mle", "bayes"]}
    model = by_class(scale="level", n_lags=0, n_draws=50)
    table = backtest(model, panel, grid, in_sample=True, n_paths=200, random_state=0)
    assert table.index[-1] == "copula=student, method=bayes"
    assert table.coverage.between(0.82, 0.98).all()
    assert (table.crps < table.d_bar).all()
    with pytest.raises(ValueError, match="cannot vary n_classes"):
        backtest(model, panel, {"n_classes": [1, 2]})


def test_the_default_beats_the_papers_setting_on_delinquency_rates(data_dir):
    rates = pd.read_csv(data_dir / "fed_delinquency_percent.csv", index_col=0) / 100
    grid = [{}, {"scale": ["level"], "n_lags": [0]}]
    table = backtest(
        CopulaIntensitySimulator(None), rates[:78], grid, first_window=66, random_state=0
    )
    assert table.energy_score.iloc[0] < 0.7 * table.energy_score.iloc[1]


def test_labelled_parameters_are_matched_by_their_labels():
    correlation = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], list("CBA"), list("CBA"))
    kappa, phi = {"A": 0.1, "B": 0.2, "C": 0.3}, pd.Series({"B": 0.5, "C": 0, "A": 0})
    model = CopulaIntensitySimulator.from_parameters(
        kappa, 0.01, 0.001, correlation=correlation[list("BAC")], phi=phi, start={"C": 0.05}
    )
    assert model.summary()["phi_1"].to_dict() == {"A": 0, "B": 0.5, "C": 0}
    assert model.copula_summary()["correlation"].tolist() == [0, 0, 0.9]
    assert model.start_.tolist() == [0.01, 0.01, 0.05]
    with pytest.raises(ValueError, match="phi is labelled"):
        CopulaIntensitySimulator.from_parameters(kappa, 0.01, 0.001, phi=phi[:2])
