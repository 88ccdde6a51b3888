import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from skcopula import margins as m
from skcopula.margins._base import Constant

PEERS = [
    (m.Normal(3.0, 2.0), stats.norm(3, 2)),
    (m.Exponential(2.0), stats.expon(scale=2)),
    (m.LogNormal(0.7, 3.0), stats.lognorm(0.7, scale=3)),
    (m.Gamma(0.6, 2.0), stats.gamma(0.6, scale=2)),
    (m.Gamma(400.0, 2.0), stats.gamma(400, scale=2)),
    (m.Weibull(1.7, 2.0), stats.weibull_min(1.7, scale=2)),
    (m.TruncatedNormal(1.0, 2.0), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (m.TruncatedNormal(-6.0, 2.0), stats.truncnorm(3, np.inf, -6, 2)),
    (m.Student(3.5, 1.0, 2.0), stats.t(3.5, 1, 2)),
    (m.Student(150.0, 1.0, 2.0), stats.t(150, 1, 2)),
]
MIXTURES = [
    m.Mixture((0.7, 0.3), (m.Normal(0.0, 1.0), m.Normal(3.0, 0.2))),
    m.Mixture((0.92, 0.08), (m.Normal(0.0, 1.0), m.Normal(500.0, 1.0))),
    m.Mixture((0.5, 0.5), (m.Gamma(2.0, 1.0), m.Gamma(30.0, 1.0))),
    m.Mixture((0.2, 0.8), (m.LogNormal(0.3, 1.0), m.LogNormal(2.0, 9.0))),
]
KERNEL = m.fit_margin("kernel", np.random.default_rng(0).standard_t(3, 300))
LAWS = [law for law, _ in PEERS] + MIXTURES + [KERNEL]


def name(law):
    return getattr(law, "family", "")


@pytest.mark.parametrize(("law", "peer"), PEERS, ids=name)
def test_matches_scipy(law, peer):
    u = np.array([1e-7, 1e-3, 0.2, 0.5, 0.9, 1 - 1e-6])
    x = peer.ppf(u)
    assert_allclose(law.logpdf(x), peer.logpdf(x), atol=1e-9)
    assert_allclose(law.to_normal(x), special.ndtri(u), atol=1e-6)
    assert_allclose(law.ppf(u), x, rtol=1e-6)


@pytest.mark.parametrize("law", LAWS, ids=name)
def test_scores_invert_far_into_the_tails(law):
    z = np.linspace(-5 if law.family == "truncated_normal" else -20, 20, 401)
    assert_allclose(law.to_normal(law.from_normal(z)), z, atol=1e-7)


@pytest.mark.parametrize(
    ("law", "x", "end"),
    [
        (m.Gamma(400.0, 1.0), 10.0, 0.0),
        (m.Gamma(400.0, 1.0), 3000.0, 3100.0),
        (m.Gamma(0.6, 1.0), 900.0, 1000.0),
        (m.Student(200.0, 0.0, 1.0), 2000.0, 4000.0),
        (m.Weibull(300.0, 1.0), 0.01, 0.005),
    ],
    ids=name,
)
def test_tails_that_underflow_match_quadrature(law, x, end):
    peak = law.logpdf([x])[0]
    area = integrate.quad(lambda t: np.exp(law.logpdf([t])[0] - peak), x, end, epsrel=1e-11)[0]
    log_tail = special.log_ndtr(-np.abs(law.to_normal([x])))
    assert log_tail < -710
    assert_allclose(log_tail, peak + np.log(abs(area)), atol=1e-6)


@pytest.mark.parametrize("law", [*LAWS, Constant(2.0, 0.1)], ids=name)
def test_far_values_stay_finite_and_nan_passes_through(law):
    x = np.array([np.nan, -np.inf, -1e300, -1e6, 0.0, 1e-320, 1e6, 1e300, np.inf])
    for result in (law.logpdf(x), law.to_normal(x), law.from_normal(x)):
        assert np.isnan(result[0])
        assert np.isfinite(result[1:]).all()
    assert np.isfinite(law.ppf([0.0, 1.0])).all()


def test_mixture_is_the_weighted_sum_of_its_components():
    x = np.linspace(-4, 5, 50)
    first, second = stats.norm(0, 1), stats.norm(3, 0.2)
    assert_allclose(MIXTURES[0].cdf(x), 0.7 * first.cdf(x) + 0.3 * second.cdf(x))
    assert_allclose(np.exp(MIXTURES[0].logpdf(x)), 0.7 * first.pdf(x) + 0.3 * second.pdf(x))


def test_mixture_refuses_weights_that_are_not_probabilities():
    with pytest.raises(ValueError, match="sum to one"):
        m.Mixture((0.5, 0.6), (m.Normal(0.0, 1.0), m.Normal(1.0, 1.0)))


@pytest.mark.parametrize("law", [law for law, peer in PEERS if peer.support()[0] == 0], ids=name)
def test_a_value_outside_the_support_is_strong_evidence(law):
    typical = law.logpdf(law.ppf([0.5]))[0]
    near, far = law.logpdf([-1e-9, -100.0])
    assert far < near < typical - 15


@pytest.mark.parametrize("law", [*LAWS, Constant(2.0, 0.1)], ids=name)
def test_numbers_and_tables_keep_their_shape(law):
    values = np.array([0.01, 0.4, 0.6, 0.999])
    for method in (law.logpdf, law.cdf, law.ppf, law.to_normal, law.from_normal):
        assert isinstance(method(0.999), float)
        assert_allclose(method(0.999), method(values)[-1])
        assert_allclose(method(values.reshape(2, 2)), method(values).reshape(2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: m.Normal(0, -1), "std of the normal"),
        (lambda: m.Gamma(0, 1), "shape of the gamma"),
        (lambda: m.TruncatedNormal(np.nan, 1), "loc of the truncated_normal"),
        (lambda: m.Student(np.inf, 0, 1), "df of the student"),
        (lambda: m.Mixture([1.0], [stats.norm()]), "must be a Margin"),
        (lambda: m.Normal(0, 1).ppf([95]), "from 0 to 1; got 95"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("gap", [1, 6, 60])
def test_many_quantiles_of_a_mixture_are_as_exact_as_a_few(gap):
    law = m.Mixture((0.3, 0.7), (m.Normal(0.0, 1.0), m.Normal(gap, 0.5)))
    z = np.linspace(-7, 7, 20_001)
    *x, missing = law.from_normal(np.append(z, np.nan))
    first, second = stats.norm(0, 1), stats.norm(gap, 0.5)
    assert_allclose(0.3 * first.cdf(x) + 0.7 * second.cdf(x), stats.norm.cdf(z), rtol=1e-10)
    assert_allclose(0.3 * first.sf(x) + 0.7 * second.sf(x), stats.norm.sf(z), rtol=1e-10)
    assert np.isnan(missing)
