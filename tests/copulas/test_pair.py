import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skcopula.copulas import ARCHIMEDEAN_FAMILIES, ArchimedeanCopula, PairCopula


def up_to(low, usual_high):
    return st.floats(low, usual_high) | st.floats(low, 500)


RHO = st.floats(-0.999995, 0.999995)
# Every value that a fit can return, with the limits at which one family becomes another.
RANGES = {
    "gaussian": (RHO,),
    "student": (RHO, st.floats(1.1, 50)),
    "clayton": (st.floats(0, 1000),),
    "gumbel": (st.floats(1, 500),),
    "frank": (st.floats(-2000, 2000),),
    "joe": (st.floats(1, 1000),),
    "bb1": (up_to(0, 7), up_to(1, 7)),
    "bb6": (up_to(1, 6), up_to(1, 8)),
    "bb7": (up_to(1, 6), up_to(0, 25)),
    "bb8": (up_to(1, 8), st.floats(0, 1, exclude_min=True)),
    "tawn": (st.floats(0, 1), st.floats(0, 1), up_to(1, 60)),
}
TYPICAL = {
    "gaussian": (0.6,),
    "student": (-0.5, 4),
    "clayton": (2,),
    "gumbel": (2,),
    "frank": (-5,),
    "joe": (2.5,),
    "bb1": (0.8, 1.6),
    "bb6": (1.7, 1.5),
    "bb7": (2, 1.2),
    "bb8": (4, 0.7),
    "tawn": (0.4, 0.85, 3),
}
ROTATIONS = (0, 90, 180, 270)
TAIL = np.array([1e-12, 1e-8, 1e-4, 0.02, 0.3, 0.5 - 1e-8])
LEVELS = np.concatenate([TAIL, [0.5], 1 - TAIL])
GRID = np.array(np.meshgrid(LEVELS, LEVELS)).reshape(2, -1).T


def copulas(family):
    parameters = st.tuples(*RANGES[family])
    return st.builds(PairCopula, st.just(family), parameters, st.sampled_from(ROTATIONS))


def test_reference_values(reference_dir):
    table = pd.read_csv(reference_dir / "pair_copulas.csv")
    assert len(table) == 231
    for row in table.itertuples():
        copula = PairCopula(row.family, [p for p in (row.par1, row.par2) if not np.isnan(p)])
        assert copula.logpdf([[row.u, row.v]])[0] == pytest.approx(row.logpdf, rel=1e-8, abs=1e-8)
        assert copula.hfunc1([[row.u, row.v]])[0] == pytest.approx(row.h, rel=1e-7, abs=1e-300)


def test_tawn_matches_values_computed_with_hundreds_of_digits(reference_dir):
    table = np.loadtxt(reference_dir / "tawn.csv", delimiter=",", skiprows=1)
    assert len(table) == 40
    for parameters, point, expected in zip(*np.hsplit(table, [3, 5]), strict=True):
        copula = PairCopula("tawn", parameters)
        u, v = special.logit(point[:, None])
        h1 = copula._h1(u, v)
        found = np.ravel([copula._logpdf(u, v), h1, copula._h2(u, v)])
        assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
        assert_allclose(copula._h1(u, copula._h1_inverse(u, h1)), h1, atol=1e-8)


@given(copula=copulas("tawn"))
def test_a_far_row_leaves_tawns_density_of_the_others_alone(copula):
    # It takes the whole call from plain arithmetic into log space.
    u, v = np.reshape(np.meshgrid(*[[-99.0, -30, -2, 0, 0.5, 8, 99]] * 2), (2, -1))
    beside_far_row = copula._logpdf(np.append(u, 1e4), np.append(v, -1e4))
    assert np.isfinite(beside_far_row).all()
    assert_allclose(copula._logpdf(u, v), beside_far_row[:-1], rtol=1e-10, atol=1e-10)


def test_tawn_has_the_tau_of_its_limits():
    assert PairCopula("tawn", (1, 1, 7)).tau == pytest.approx(1 - 1 / 7, abs=1e-12)
    marshall_olkin = 0.3 * 0.8 / (0.3 + 0.8 - 0.3 * 0.8)
    assert PairCopula("tawn", (0.3, 0.8, 1e4)).tau == pytest.approx(marshall_olkin, abs=1e-4)


@pytest.mark.parametrize("family", RANGES)
@given(data=st.data())
def test_h_undoes_its_inverse(family, data):
    copula = data.draw(copulas(family))
    u, p = GRID.T
    directions = [
        (copula.hinv1(GRID), lambda v: copula.hfunc1(np.column_stack([u, v]))),
        (copula.hinv2(GRID[:, ::-1]), lambda v: copula.hfunc2(np.column_stack([v, u]))),
    ]
    for v, h in directions:
        # Where h is steep, the doubles next to the root are the best that anything can do.
        below, above = np.nextafter(v, 0), np.nextafter(v, 1)
        resolved = (h(above) - h(below) < 1e-8) & (above < 1)
        assert resolved.mean() > 0.4
        assert_allclose(h(v)[resolved], p[resolved], rtol=0, atol=1e-8)


def test_the_inverse_converges_where_newtons_method_circles():
    copula, rng = PairCopula("bb7", (1.02045, 0.64449)), np.random.default_rng(0)
    u, p = special.expit(rng.uniform(0, 35, 50_000)), rng.random(50_000)
    v = copula.hinv1(np.column_stack([u, p]))
    resolved = v < 1 - 1e-6
    assert_allclose(copula.hfunc1(np.column_stack([u, v]))[resolved], p[resolved], atol=1e-8)


@pytest.mark.parametrize("family", RANGES)
@given(data=st.data())
def test_densities_integrate_to_one(family, data):
    # Each slice c(u, ·) must have mass one. Its quantiles only place the panels of the rule.
    copula, u = data.draw(copulas(family)), data.draw(st.floats(0.01, 0.99))
    levels = special.expit(np.linspace(-19, 19, 120))
    edges = special.logit(copula.hinv1(np.column_stack([np.full(120, u), levels])))
    # Between two quantiles, a narrow ridge can meet a wide plain; so each panel is cut again.
    edges = np.interp(np.arange(119 * 16 + 1) / 16, np.arange(120), edges)
    nodes, weights = special.roots_legendre(8)
    half_widths = np.diff(edges)[:, None] / 2
    v = special.expit(edges[:-1, None] + half_widths * (nodes + 1))
    density = np.exp(copula.logpdf(np.column_stack([np.full(v.size, u), v.ravel()])))
    mass = np.sum(density.reshape(v.shape) * v * (1 - v) * half_widths * weights)
    assert mass == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("family", RANGES)
@given(data=st.data())
def test_far_tails_are_finite(family, data):
    copula = data.draw(copulas(family))
    scores = [-np.inf, -1e3, -40, 0, 9, 40, 1e3, 1e15]
    z = np.array(np.meshgrid(scores, scores)).reshape(2, -1).T
    assert np.isfinite(copula.logpdf_from_logs(special.log_ndtr(z), special.log_ndtr(-z))).all()
    for function in (copula.hfunc1, copula.hfunc2, copula.hinv1, copula.hinv2):
        values = function(special.ndtr(z))
        assert ((values > 0) & (values < 1)).all()


@pytest.mark.parametrize("family", TYPICAL)
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_agrees_with_pyvinecopulib_away_from_the_corners(family, rotation):
    ours = PairCopula(family, TYPICAL[family], rotation)
    peer = ours.to_pyvinecopulib()
    u = np.random.default_rng(0).uniform(0.02, 0.98, (40, 2))
    assert_allclose(ours.logpdf(u), np.log(peer.pdf(u)), atol=1e-8)
    for name in ("hfunc1", "hfunc2", "hinv1", "hinv2"):
        assert_allclose(getattr(ours, name)(u), getattr(peer, name)(u), atol=1e-7)
    assert ours.tau == pytest.approx(peer.tau, abs=1e-6)


@pytest.mark.parametrize("family", ARCHIMEDEAN_FAMILIES)
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_agrees_with_the_copula_of_any_dimension(family, rotation):
    pair, general = PairCopula(family, 7, rotation), ArchimedeanCopula(family, 7, rotation)
    assert_allclose(pair.logpdf(GRID), general.logpdf(GRID), atol=1e-10)


@pytest.mark.parametrize(
    ("family", "parameters", "rotation", "tau"),
    [
        ("bb1", (0.001, 3.3814), 180, 0.7044),
        ("bb8", (1.2579, 0.9902), 0, 0.1186),
        ("bb7", (1.1195, 4.7016), 0, 0.6985),
        ("frank", -8.9557, 0, -0.6353),
        ("student", (0.9868, 7.6539), 0, 0.8963),
        ("bb8", (1.0081, 1), 180, 0.0047),
        ("joe", 2.3405, 90, -0.4222),
        ("bb6", (6, 1.9387), 0, 0.8569),
        ("frank", 298.314, 0, 0.9867),
    ],
)
def test_tau_is_the_papers(family, parameters, rotation, tau):
    assert PairCopula(family, parameters, rotation).tau == pytest.approx(tau, abs=2e-4)


@pytest.mark.parametrize("copula", [PairCopula("bb7", (5, 2)), PairCopula("joe", 20)])
def test_no_jump_at_the_corner(copula):
    # Upper tail dependence makes the density grow like 1 / (1 − u) along the diagonal.
    gaps = 2.0 ** -np.arange(14, 54)
    rises = np.diff(copula.logpdf(np.append(1 - gaps, 1)[:, None].repeat(2, axis=1)))
    assert_allclose(rises, [np.log(2)] * 39 + [0], atol=1e-9)


def test_no_underflow():
    assert PairCopula("gaussian", 0.9998).logpdf([[0.1, 0.9]])[0] == pytest.approx(
        -8206.3, abs=0.05
    )


@pytest.mark.parametrize(
    "arguments",
    [("gumbel", 1), ("joe", 1), ("frank", 0), ("clayton", 0), ("tawn", (0, 1, 3)), ("indep",)],
)
def test_independence_limit(arguments):
    copula = PairCopula(*arguments)
    assert_array_equal(copula.logpdf(GRID), 0)
    assert_allclose(copula.hfunc1(GRID), GRID[:, 1], rtol=1e-13)
    assert copula.tau == copula.to_pyvinecopulib().tau == 0


@pytest.mark.parametrize(
    "arguments", [("joe", 20), ("frank", 40), ("frank", 298.314), ("bb6", (6, 1.9387))]
)
def test_draws_under_strong_dependence(arguments):
    copula = PairCopula(*arguments)
    u = copula.sample(20_000, random_state=0)
    assert ((u > 0) & (u < 1)).all()
    assert stats.kstest(u[:, 1], "uniform").pvalue > 0.01
    assert stats.kendalltau(*u.T).statistic == pytest.approx(copula.tau, abs=0.005)
    assert np.isfinite(copula.logpdf(u)).all()


@pytest.mark.parametrize("family", TYPICAL)
def test_missing_values(family):
    copula, u = PairCopula(family, TYPICAL[family]), [[np.nan, 0.4], [0.4, np.nan], [0.3, 0.6]]
    assert_array_equal(copula.logpdf(u) == 0, [True, True, False])
    for function in (copula.hfunc1, copula.hfunc2, copula.hinv1, copula.hinv2):
        assert_array_equal(np.isnan(function(u)), [True, True, False])


@pytest.mark.parametrize("dtype", ["Float64", "double[pyarrow]"])
def test_the_na_of_a_frame_is_missing(dtype):
    copula, u = PairCopula("joe", 2), [[np.nan, 0.4], [0.3, 0.6]]
    assert_array_equal(copula.hfunc1(pd.DataFrame(u).astype(dtype)), copula.hfunc1(u))


def test_bb1_exports_at_its_gumbel_limit():
    copula, u = PairCopula("bb1", (0, 2), 90), np.array([[0.3, 0.6]])
    assert_allclose(np.log(copula.to_pyvinecopulib().pdf(u)), copula.logpdf(u))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PairCopula("plackett"), "family must be one of"),
        (lambda: PairCopula("bb1", 2), r"takes parameters=\(theta, delta\)"),
        (lambda: PairCopula("gaussian", 1), "rho of the gaussian"),
        (lambda: PairCopula("bb8", (2, 0)), "delta of the bb8"),
        (lambda: PairCopula("tawn", (2, 0.5, 0.5)), "psi1 of the tawn"),
        (lambda: PairCopula("joe", "2"), "theta of the joe"),
        (lambda: PairCopula("joe", 2, 45), "rotation"),
        (lambda: PairCopula("tll", [1, 1]), "square grid"),
        (lambda: PairCopula("joe", 2).logpdf(np.full((4, 3), 0.5)), r"\(n_samples, 2\)"),
        (lambda: PairCopula("frank", 298.314).to_pyvinecopulib(), "cannot hold the frank"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
