import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

from skcopula.copulas import ARCHIMEDEAN_FAMILIES, ArchimedeanCopula, fit_archimedean

every_family = pytest.mark.parametrize("family", ARCHIMEDEAN_FAMILIES)


def logs(u):
    return np.log(u), np.log1p(-u)


def normal_logs(z):
    return special.log_ndtr(z), special.log_ndtr(-z)


def test_reference_values(reference_dir):
    table = pd.read_csv(reference_dir / "archimedean.csv")
    ours = [
        ArchimedeanCopula(row.family, row.theta).logpdf([[*map(float, row.u.split())]])[0]
        for row in table.itertuples()
    ]
    assert len(ours) == 96
    assert_allclose(ours, table["logpdf"], rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    ("family", "theta", "tau"),
    [
        ("clayton", 3, 0.6),
        ("clayton", 500, 500 / 502),
        ("gumbel", 4, 0.75),
        ("joe", 2, 2 - np.pi**2 / 6),
        ("frank", 298.314, 1 - 4 / 298.314 + 4 * np.pi**2 / 6 / 298.314**2),
        ("frank", -1e-3, -1e-3 / 9),
    ],
)
def test_tau_matches_closed_forms(family, theta, tau):
    assert ArchimedeanCopula(family, theta).tau == pytest.approx(tau, abs=1e-9)


@every_family
@pytest.mark.parametrize(("theta", "n_dims"), [(1.2, 2), (3, 5), (20, 64), (298.314, 3)])
def test_draws_give_back_their_theta(family, theta, n_dims):
    copula = ArchimedeanCopula(family, theta)
    u = copula.sample(2000, n_dims, random_state=1)
    fit = fit_archimedean(family, *logs(u))

    assert ((u > 0) & (u < 1)).all()
    assert stats.kstest(u[:, -1], "uniform").pvalue > 1e-3
    assert stats.kendalltau(u[:, 0], u[:, 1])[0] == pytest.approx(copula.tau, abs=0.045)
    assert abs(fit.copula.theta - theta) < 4 * fit.std_error < theta / 2
    assert fit.log_likelihood == pytest.approx(fit.copula.logpdf(u).sum())


@every_family
def test_the_estimate_is_the_maximum_and_its_error_is_the_spread(family):
    samples = [ArchimedeanCopula(family, 3).sample(150, 3, seed) for seed in range(80)]
    fits = [fit_archimedean(family, *logs(u)) for u in samples]
    peer = optimize.minimize_scalar(
        lambda theta: -ArchimedeanCopula(family, theta).logpdf(samples[0]).sum(), bounds=(1, 9)
    )
    assert fits[0].copula.theta == pytest.approx(peer.x, abs=0.02 * fits[0].std_error)
    spread = np.std([fit.copula.theta for fit in fits])
    assert np.mean([fit.std_error for fit in fits]) == pytest.approx(spread, rel=0.25)


@every_family
def test_a_missing_coordinate_is_dropped(family):
    copula = ArchimedeanCopula(family, 2.5)
    u = copula.sample(60, 5, random_state=0)
    u[np.random.default_rng(0).random(u.shape) < 0.4] = np.nan
    u[0] = np.nan
    expected = [0.0] + [copula.logpdf([row[~np.isnan(row)]])[0] for row in u[1:]]
    assert_allclose(copula.logpdf(u), expected, atol=1e-12)


@every_family
def test_weights_are_frequencies(family):
    u = ArchimedeanCopula(family, 2.5).sample(200, 4, random_state=0)
    u[::7, 1] = np.nan
    counts = np.random.default_rng(0).integers(4, size=200)
    weighted = fit_archimedean(family, *logs(u), counts)
    repeated = fit_archimedean(family, *logs(u.repeat(counts, axis=0)))
    assert weighted.copula.theta == pytest.approx(repeated.copula.theta, rel=1e-3)
    assert weighted.std_error == pytest.approx(repeated.std_error, rel=1e-2)
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, rel=1e-5)


@pytest.mark.parametrize(
    ("family", "theta"), [("gumbel", 1), ("joe", 1), ("frank", 0), ("clayton", 0)]
)
def test_independence_limit(family, theta):
    u = ArchimedeanCopula(family, theta).sample(20, 6, random_state=0)
    assert_array_equal(ArchimedeanCopula(family, theta).logpdf(u), 0)
    assert_allclose(ArchimedeanCopula(family, theta + 1e-10).logpdf(u), 0, atol=1e-6)


@every_family
def test_corners_and_far_rows_are_finite(family):
    copula = ArchimedeanCopula(family, 20)
    z = np.array([[1e6, 1e6, 1e6], [-1e150, 0, 1e150], [-40, -40, -40], [np.inf, 1, -np.inf]])
    assert np.isfinite(copula.logpdf_from_logs(*normal_logs(z))).all()
    assert np.isfinite(copula.logpdf([[0, 0], [0, 1], [1, 1]])).all()
    assert copula.logpdf([[1, 1]]) == copula.logpdf([[np.nextafter(1, 0)] * 2])


def test_far_tails_are_exact():
    # On its diagonal, Joe's density tends to (θ − 1)·2^(1/θ − 2) / (1 − u).
    log_c = ArchimedeanCopula("joe", 20).logpdf_from_logs([[0.0, 0.0]], [[-2000.0, -2000.0]])
    assert log_c[0] == pytest.approx(np.log(19 * 2 ** (1 / 20 - 2)) + 2000, abs=1e-8)


@every_family
@pytest.mark.parametrize("rotation", [90, 270])
def test_negative_dependence_gets_a_rotation_in_two_dimensions(family, rotation):
    truth = ArchimedeanCopula(family, 3, rotation)
    fitted = fit_archimedean(family, *logs(truth.sample(1500, 2, random_state=0))).copula
    assert fitted.rotation == (90 if family == "frank" else rotation)
    assert fitted.tau == pytest.approx(truth.tau, abs=0.04)
    assert truth.tau < 0


@every_family
def test_negative_dependence_warns_in_more_dimensions(family):
    x, noise, other = np.random.default_rng(0).normal(size=(3, 400))
    z = np.column_stack([x, (-x + 0.3 * noise) / np.hypot(1, 0.3), other])
    with pytest.warns(UserWarning, match="depend negatively"):
        fit = fit_archimedean(family, *normal_logs(z))
    assert fit.copula.is_independent
    assert fit_archimedean(family, *normal_logs(z), warn=False) == fit


@every_family
@pytest.mark.parametrize(
    "z",
    [
        np.linspace(-2, 2, 50)[:, None].repeat(2, axis=1),
        np.zeros((50, 3)),
        np.ones((1, 6)),
        np.ones((50, 1)),
        np.full((5, 3), np.nan),
        np.vstack([np.random.default_rng(0).normal(size=(50, 3)), [1e6, 0, 0]]),
    ],
    ids=["copies", "constants", "one row", "one column", "all missing", "outlier"],
)
def test_degenerate_samples_give_finite_fits(family, z):
    fit = fit_archimedean(family, *normal_logs(z))
    assert 0 <= fit.log_likelihood < np.inf
    assert fit.std_error > 0
    assert np.isfinite(fit.copula.logpdf_from_logs(*normal_logs(z + np.arange(z.shape[1])))).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ArchimedeanCopula("normal", 1), "family must be one of"),
        (lambda: ArchimedeanCopula("gumbel", 0.5), "theta of the gumbel"),
        (lambda: ArchimedeanCopula("clayton", np.nan), "theta of the clayton"),
        (lambda: ArchimedeanCopula("joe", 2, 45), "rotation"),
        (lambda: ArchimedeanCopula("frank", -2).sample(5, 3), "needs two dimensions"),
        (lambda: ArchimedeanCopula("joe", 2).logpdf([[0.5, 1.5]]), "from 0 to 1"),
        (lambda: ArchimedeanCopula("joe", 2).logpdf([0.5, 0.5]), "shape"),
        (lambda: ArchimedeanCopula("joe", 2).sample(5, 10**6), "2,000"),
        (lambda: fit_archimedean("joe", [[0.5, 0.5]], [[0.5, 0.5]]), "logarithms"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
