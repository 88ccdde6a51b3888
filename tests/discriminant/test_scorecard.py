import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.svm import LinearSVC

from skcopula import CODAClassifier, ScorecardClassifier, io
from skcopula.discriminant._card_cells import round_quantiles
from skcopula.discriminant._kernels import best_runs
from skcopula.plotting import MarginTermDisplay, WaterfallDisplay

POINT = np.log(2) / 20


def applicants(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "debt": rng.lognormal(size=n_rows),
            "age": rng.integers(18, 80, n_rows).astype(float),
            "home": rng.choice(
                ["own", "rent", "parents", "boat"], n_rows, p=[0.5, 0.3, 0.198, 0.002]
            ),
            "noise": rng.normal(size=n_rows),
        }
    )
    truth = -2.5 + np.log(X["debt"]) + ((X["age"] - 48) / 22) ** 2 + (X["home"] == "rent")
    has_no_file, is_unknown = rng.random((2, n_rows)) < 0.08
    X.loc[has_no_file, "debt"], X.loc[is_unknown, "debt"] = -9, np.nan
    truth = truth.mask(has_no_file, 0.5).mask(is_unknown, -4)
    return X, (rng.random(n_rows) < special.expit(truth)).astype(int), truth


@pytest.fixture(scope="module")
def sample():
    return applicants(6000)[:2]


@pytest.fixture(scope="module")
def card(sample):
    return ScorecardClassifier(special_codes=[-9]).fit(*sample)


def by_hand(summary, borrower):
    """Add up a borrower's points from the printed card alone."""
    total = 0
    for factor, lines in summary.groupby("factor"):
        value, labels = borrower[factor], lines["bin"].tolist()

        def holds(label, value=value):
            if pd.isna(value):
                return "missing" in label
            if isinstance(value, str):
                return f'"{value}"' in label
            if value == -9:
                return "code -9" in label
            bounds = re.search(r"\[(.*?), (.*?)\)", label)
            return bool(bounds) and float(bounds[1]) <= value < float(bounds[2])

        (label,) = list(filter(holds, labels)) or [own for own in labels if "any other" in own]
        total += lines["points"].iloc[labels.index(label)]
    return total


def test_the_printed_card_is_the_model(card):
    X = applicants(200, seed=1)[0]
    X.loc[:9, "age"], X.loc[10:19, "home"], X.loc[20:29, "home"] = np.nan, "castle", None
    edges = card.term_table().query("term == 'debt' and lower > 0")["lower"].tolist()
    X.loc[30 : 29 + 2 * len(edges), "debt"] = [*edges, *np.nextafter(edges, 0)]
    summary, points = card.summary(), card.points(X)
    assert points.tolist() == [by_hand(summary, row) for _, row in X.iterrows()]
    pds = card.predict_proba(X)[:, 1]
    assert_allclose((1 - pds) / pds, 50 * 2 ** ((points - 600) / 20))
    assert pd.Series(pds).groupby(points).nunique().max() == 1
    assert_allclose(card.explain(X).sum(axis=1), card.decision_function(X))


def test_the_cards_evidence_is_counted_rightly(card, sample):
    X, y = sample
    summary = card.summary().set_index(["factor", "bin"])
    assert (summary.groupby("factor")[["rows", "defaults"]].sum() == [len(y), y.sum()]).all(
        axis=None
    )
    has_no_file = X["debt"] == -9
    sound, bad = has_no_file[y == 0].mean(), has_no_file[y == 1].mean()
    line = summary.loc["debt", "code -9"]
    assert_allclose(line[["woe", "iv"]], np.log(sound / bad) * np.array([1, sound - bad]))
    assert line["default_rate"] == y[has_no_file].mean()
    assert summary.notna().all(axis=None)


def test_known_effects_are_recovered(card):
    X, y, truth = applicants(20_000, seed=2)
    assert card.factors_[:3] in (["debt", "age", "home"], ["debt", "home", "age"])
    assert roc_auc_score(y, -card.points(X)) > roc_auc_score(y, truth) - 0.02
    assert card.predict_proba(X)[:, 1].mean() == pytest.approx(y.mean(), rel=0.02)
    own, rent = card.points(
        pd.DataFrame({"debt": 1, "age": 40, "home": ["own", "rent"], "noise": 0})
    )
    assert (own - rent) * POINT == pytest.approx(1, abs=0.25)


def ranges(card, factor):
    lines = card.summary().query("factor == @factor")
    return lines[lines["bin"].str.startswith("[")]


def test_bins_are_few_full_round_and_turn_once(card, sample):
    for factor, n_turns in (("debt", 0), ("age", 1)):
        lines = ranges(card, factor)
        assert 3 <= len(lines) <= 6
        assert lines["rows"].min() >= 0.02 * len(sample[1])
        assert np.count_nonzero(np.diff(np.sign(np.diff(lines["points"])))) == n_turns
        edges = lines["bin"].str.extract(r"\[(.*?),")[0].astype(float)
        assert all(float(f"{edge:.2g}") == edge for edge in edges)
    assert {"missing", "code -9"} <= set(card.summary().query("factor == 'debt'")["bin"])


@pytest.mark.parametrize("labels", [(0, 1), ("ok", "default")])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_constraint_holds_against_the_data(sample, labels, direction):
    X, y = sample
    card = ScorecardClassifier(monotonic_cst={"age": direction}).fit(X, np.take(labels, y))
    steps = direction * np.diff(card.points(X.iloc[[0] * 62].assign(age=np.arange(18, 80))))
    assert steps.max() <= 0 > steps.min()


def test_a_new_gap_goes_to_the_most_average_bin(card):
    lines = card.summary().query("factor == 'age'")
    distances = (lines["points"] - np.average(lines["points"], weights=lines["rows"])).abs()
    assert distances[lines["bin"].str.endswith("or missing")].item() <= distances.min() + 1


def test_the_users_bins_stay_and_come_first(sample):
    bins = {"noise": [-np.inf, -0.123, 1, np.inf], "home": [["own", "parents"], ["rent"]]}
    card = ScorecardClassifier(max_factors=3, bins=bins).fit(*sample)
    labels = (
        card.summary()
        .groupby("factor")["bin"]
        .agg(lambda own: own.str.removesuffix(" or missing").tolist())
    )
    assert labels["noise"] == ["[-inf, -0.123)", "[-0.123, 1)", "[1, inf)"]
    assert [re.findall('"(.*?)"', label) for label in labels["home"]] == [
        ["own", "parents"],
        ["rent"],
        ["boat"],
    ]
    assert set(card.factors_) == {"noise", "home", "debt"}


def test_another_scale_and_the_teachers_priors(sample):
    X, y = sample
    teacher = CODAClassifier(priors=[0.97, 0.03], special_codes=[-9])
    card = ScorecardClassifier(teacher, base_points=300, base_odds=10, pdo=40).fit(X, y)
    pds = card.predict_proba(X)[:, 1]
    assert_allclose((1 - pds) / pds, 10 * 2 ** ((card.points(X) - 300) / 40))
    assert np.average(
        pds, weights=np.where(y, 0.03 / y.mean(), 0.97 / (1 - y.mean()))
    ) == pytest.approx(0.03, rel=0.15)
    assert "code -9" in card.summary()["bin"].tolist()


def test_any_classifier_can_teach(sample):
    X, y = sample[0][["debt", "age"]], sample[1]
    card = ScorecardClassifier(RandomForestClassifier(10, min_samples_leaf=20), random_state=0)
    assert_array_equal(card.fit(X, y).points(X), clone(card).fit(X, y).points(X))
    assert roc_auc_score(y, -card.points(X)) > 0.75


def test_groups_reach_the_teacher(sample):
    with pytest.raises(ValueError, match="groups needs at least two"):
        ScorecardClassifier().fit(*sample, groups=np.zeros(6000))


def test_a_card_saves_and_plots(card, sample, tmp_path):
    io.save(card, tmp_path / "card.json")
    pd.testing.assert_frame_equal(io.load(tmp_path / "card.json").summary(), card.summary())
    display, lines = (
        MarginTermDisplay.from_estimator(card, "debt"),
        card.summary().query("factor == 'debt'"),
    )
    assert_allclose(np.diff(display.terms), -POINT * np.diff(lines["points"]))
    assert_array_equal(display.counts, lines["rows"])
    waterfall = WaterfallDisplay.from_estimator(card, sample[0][:1])
    assert set(waterfall.terms.index) == {"intercept", *card.factors_}
    one = ScorecardClassifier(max_factors=1).fit(*sample)
    with pytest.raises(ValueError, match="not on the card"):
        MarginTermDisplay.from_estimator(one, "noise")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"max_factors": 0}, "max_factors"),
        ({"max_bins": 1}, "max_bins"),
        ({"pdo": 0}, "pdo"),
        ({"bins": [1, 2]}, "dict by column"),
        ({"bins": {"size": [1]}}, "does not have"),
        ({"bins": {"age": [40, 30]}}, "rising edges"),
        ({"bins": {"age": 4}}, "rising edges"),
        ({"bins": {"home": ["own", "rent"]}}, "groups"),
        ({"bins": {"home": [["own"], ["own"]]}}, "two groups"),
        ({"monotonic_cst": {"home": 1}}, "no order"),
        ({"estimator": LinearSVC()}, "predict_proba"),
    ],
)
def test_bad_parameters(sample, parameters, message):
    with pytest.raises(ValueError, match=message):
        ScorecardClassifier(**parameters).fit(*sample)


def test_a_misspelt_category_is_not_silent(sample):
    with pytest.warns(UserWarning, match="'rented', which 'home' does not hold"):
        ScorecardClassifier(bins={"home": [["own"], ["rented"]]}).fit(*sample)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=60))
def test_every_edge_parts_some_rows(values):
    values = np.array(values)
    edges = round_quantiles(values, np.ones(len(values)))
    assert np.bincount(np.searchsorted(edges, values, side="right"), minlength=len(edges) + 1).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_runs_are_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    pulls, curvatures, masses = rng.normal(size=9), rng.random(9) + 0.1, rng.dirichlet(np.ones(9))

    def gain(starts):
        pull, curvature, mass = (
            np.add.reduceat(own, starts) for own in (pulls, curvatures, masses)
        )
        return np.sum(pull**2 / (2 * curvature) - 0.3) if mass.min() >= 0.1 else -np.inf

    choices = ([0, *cuts] for k in range(4) for cuts in itertools.combinations(range(1, 9), k))
    runs = best_runs(pulls, curvatures, masses, 4, 0.1, 0.3)
    assert np.unique(runs, return_index=True)[1].tolist() == max(choices, key=gain)
