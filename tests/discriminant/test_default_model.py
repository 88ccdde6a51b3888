import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import GroupKFold, StratifiedKFold, TimeSeriesSplit, train_test_split

from skcopula import CODAClassifier
from skcopula.copulas import ArchimedeanCopula
from skcopula.datasets import make_credit_ratios
from skcopula.discriminant import _densities, _limits
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._weights import Prior, Regression, Weights


def held_out_auc(X, y, truth, **options):
    """Fit on the first half; return the model, and its AUC and the Bayes rule's on the second."""
    half = len(y) // 2
    model = CODAClassifier(**options).fit(X[:half], y[:half])
    scores = model.decision_function(X[half:])
    return model, roc_auc_score(y[half:], scores), roc_auc_score(y[half:], truth[half:])


def draw(rng, log_odds):
    return (rng.random(len(log_odds)) < special.expit(log_odds)).astype(int)


@pytest.fixture(scope="module")
def ratios():
    return make_credit_ratios(2000, n_noise=2, missing_rate=0.03, random_state=0)


def test_pds_approach_known_ones():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(8000, 4))
    truth = -2 + X[:, 0] + 0.5 * X[:, 1] ** 2
    model = CODAClassifier().fit(np.exp(X), draw(rng, truth))
    assert np.abs(model.predict_proba(np.exp(X))[:, 1] - special.expit(truth)).mean() < 0.02
    terms = model.explain(np.exp(X))
    assert np.corrcoef(terms["x1"], X[:, 1] ** 2)[0, 1] > 0.95
    assert terms.filter(like="×").sum(axis=1).std() < 0.15
    assert model.feature_importances_[:2].sum() > 0.85


@pytest.mark.parametrize("partner", ["number", "category", "gap", "code"])
def test_an_interaction_of_unrelated_columns_is_found(partner):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(6000, 12))).add_prefix("c")
    side = X["c7"] > 0
    truth = np.where((X["c2"] > 0) == side, 1.5, -1.5)
    X["c7"] = {
        "number": X["c7"],
        "category": np.where(side, rng.choice(["a", "b"], 6000), rng.choice(["c", "d"], 6000)),
        "gap": X["c7"].abs().mask(side),
        "code": X["c7"].abs().mask(side, -9),
    }[partner]
    model, ours, best = held_out_auc(X, draw(rng, truth), truth, special_codes=[-9])
    assert ("c2", "c7") in model.pairs_
    assert ours > best - 0.03


def test_the_small_difference_of_near_copies_is_found():
    rng = np.random.default_rng(0)
    common, gap = rng.normal(size=(2, 6000))
    X = np.column_stack([common, -(common + 0.1 * gap), rng.normal(size=6000)])
    truth = 1.5 * gap**2 - 2.5
    _, ours, best = held_out_auc(X, draw(rng, truth), truth)
    assert ours > best - 0.04


def test_shuffled_labels_give_the_base_rate(ratios):
    X, y = ratios
    shuffled = np.random.default_rng(0).permutation(y)
    pds = CODAClassifier().fit(X[:1000], shuffled[:1000]).predict_proba(X[1000:])[:, 1]
    assert pds.mean() == pytest.approx(shuffled[:1000].mean(), abs=0.01)
    assert pds.std() < 0.035  # the real labels give 0.16
    assert roc_auc_score(shuffled[1000:], pds) == pytest.approx(0.5, abs=0.08)


def test_each_class_gets_its_true_family():
    rng = np.random.default_rng(0)
    X = np.vstack([ArchimedeanCopula(f, 2.5).sample(1000, 12, rng) for f in ("gumbel", "clayton")])
    model = CODAClassifier("T1").fit(X, np.repeat([0, 1], 1000))
    assert model.summary().loc["LL", ["copula_0", "copula_1"]].tolist() == ["gumbel", "clayton"]
    results = model.selection_results_
    assert results["type1_error"][results["rank"] == 1] == results["type1_error"].min()
    assert model.copulas_ == results["copulas"][results["rank"] == 1][0].tolist()


@pytest.mark.parametrize("options", [{}, {"margins": "normal"}, {"weighting": None}], ids=str)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_terms_sum_to_the_decision_function(ratios, options, n_classes):
    X, y = ratios
    y = y + (n_classes - 2) * 2 * (X["sales_growth"] > 0.1) * (1 - y)
    model = CODAClassifier(**options).fit(X, y)
    scores = model.decision_function(X)
    terms = model.explain(X)
    assert list(terms.columns[:11]) == ["intercept", *X.columns]
    assert_allclose(
        terms.sum(axis=1), scores if n_classes == 2 else scores[:, 1], atol=1e-9, rtol=0
    )
    assert bool(model.pairs_) == (model.weighting is not None)
    assert model.score(X, y) > 0.8


def test_reasons_follow_the_label_of_default(ratios):
    X, y = ratios
    model = CODAClassifier().fit(X, y.map({0: "ok", 1: "default"}))
    weak = X.median().to_frame().T.assign(return_on_assets=-0.4).set_axis(["firm"])
    assert model.reason_codes(weak).loc["firm", "reason_1"] == "return_on_assets"
    assert model.decision_function(weak) < model.decision_function(
        weak.assign(return_on_assets=0.1)
    )
    assert model.reason_codes(weak, 12).iloc[0, -1] == ""


@pytest.mark.parametrize("labels", [(0, 1), ("ok", "default")])
def test_monotone_columns_never_turn(ratios, labels):
    X, y = ratios
    # The second runs against the data.
    directions = {"leverage": 1, "current_ratio": 1, "interest_cover": -1}
    model = CODAClassifier(monotonic_cst=directions).fit(X, np.take(labels, y))
    assert not set(directions) & {name for pair in model.pairs_ for name in pair}
    rises = {}
    for name, direction in directions.items():
        sweep = [-np.inf, *np.sort(X[name].dropna())[::10], np.inf]
        rows = X.iloc[np.repeat([0, 1, 2], len(sweep))].assign(**{name: sweep * 3})
        pds = model.predict_proba(rows)[:, sorted(labels).index(labels[1])].reshape(3, -1)
        rises[name] = direction * np.diff(pds)
        assert rises[name].min() > -1e-12
    assert rises["leverage"].sum() > 0.01


def test_priors_move_the_log_odds_to_a_portfolios_rate(ratios):
    X, y = ratios
    scores = [
        CODAClassifier(priors=p).fit(X, y).decision_function(X) for p in (None, {0: 0.99, 1: 0.01})
    ]
    assert_allclose(scores[1] - scores[0], special.logit(0.01) - special.logit(0.1))


def test_weights_are_frequencies(ratios):
    X, y = (part[:500] for part in ratios)
    counts = np.random.default_rng(0).integers(0, 4, 500)
    weighted = CODAClassifier().fit(X, y, sample_weight=counts)
    repeated = CODAClassifier().fit(X.loc[X.index.repeat(counts)], y.repeat(counts))
    assert_allclose(weighted.predict_proba(X), repeated.predict_proba(X), atol=1e-8)


@pytest.mark.parametrize("cv", [5, StratifiedKFold(3)])
def test_exposures_do_not_pass_for_sample_size(ratios, cv):
    X, y = ratios
    plain, heavy = (CODAClassifier(cv=cv).fit(X, y, w).predict_proba(X) for w in (1, 1e6))
    assert np.abs(plain - heavy).mean() < 0.025


def test_repeated_splits_add_no_evidence(ratios):
    X, y = ratios
    splits = list(StratifiedKFold(3).split(X, y))
    once, often = (CODAClassifier(cv=splits * n, n_pairs=0).fit(X, y) for n in (1, 4))
    assert np.abs(once.predict_proba(X) - often.predict_proba(X)).mean() < 0.001


def test_one_split_is_enough(ratios):
    X, y = ratios
    new_X, new_y = make_credit_ratios(2000, n_noise=2, random_state=1)
    one, five = (
        log_loss(new_y, CODAClassifier(cv=cv).fit(X, y).predict_proba(new_X))
        for cv in ([(np.arange(1600), np.arange(1600, 2000))], 5)
    )
    assert one < five + 0.015


def test_held_out_terms_keep_within_their_memory(ratios, monkeypatch):
    sizes = []

    def measured(terms, *others):
        sizes.append(terms.size)
        return Regression(terms, *others)

    monkeypatch.setattr(_limits, "_HELD_OUT_CELLS", 50_000)
    monkeypatch.setattr(_densities, "Regression", measured)
    X, y = ratios
    pds = CODAClassifier().fit(X, y).predict_proba(X)[:, 1]
    assert max(sizes) <= 50_000
    assert pds.mean() == pytest.approx(y.mean(), abs=0.02)


def test_oversampled_defaulters_do_not_vouch_for_themselves():
    X, y = np.random.default_rng(0).normal(size=(1500, 8)), np.arange(1000) < 80
    model = CODAClassifier().fit(X[:1000], y, sample_weight=np.where(y, 11.5, 1))
    assert_allclose(model.predict_proba(X[1000:]).mean(axis=0), 0.5, atol=0.05)
    assert model.predict_proba(X[1000:])[:, 1].std() < 0.1


def test_an_aggregated_table_gives_back_its_default_rates():
    X = pd.DataFrame({"a": list("xxyy") * 2, "b": list("uvuv") * 2})
    defaults = np.array([100, 1000, 1000, 100])
    model = CODAClassifier().fit(X, [0] * 4 + [1] * 4, np.r_[5000 - defaults, defaults])
    assert_allclose(model.predict_proba(X[:4])[:, 1], defaults / 5000, atol=0.01)


@pytest.mark.parametrize("cv", [5, GroupKFold(4)])
def test_a_firms_rows_do_not_vouch_for_each_other(cv):
    rng = np.random.default_rng(0)
    firms = np.repeat(np.arange(150), 8)
    X = rng.normal(size=(150, 8))[firms] + 0.01 * rng.normal(size=(1200, 8))
    y, new = (firms % 3 == 0).astype(int), rng.normal(size=(500, 8))
    assert CODAClassifier().fit(X, y).predict_proba(new)[:, 1].std() > 0.2
    assert CODAClassifier(cv=cv).fit(X, y, groups=firms).predict_proba(new)[:, 1].std() < 0.12


def test_splits_need_not_partition_the_rows(ratios):
    X, y = ratios
    new_X, new_y = make_credit_ratios(2000, n_noise=2, random_state=1)
    pds = CODAClassifier(cv=list(TimeSeriesSplit(3).split(X))).fit(X, y).predict_proba(new_X)[:, 1]
    assert roc_auc_score(new_y, pds) > 0.82
    assert pds.mean() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("n_pairs", [0, 1, 6])
def test_n_pairs_is_a_bound(ratios, n_pairs):
    assert n_pairs // 2 <= len(CODAClassifier(n_pairs=n_pairs).fit(*ratios).pairs_) <= n_pairs


def test_a_large_sample_is_scored_in_chunks_and_not_kept():
    X, y = make_credit_ratios(140_000, default_rate=0.05, random_state=0)
    model = CODAClassifier(n_jobs=2).fit(X, y)
    pds = model.predict_proba(X)[:, 1]
    assert pds.mean() == pytest.approx(0.05, rel=0.05)
    assert_allclose(pds[-5:], model.predict_proba(X[-5:])[:, 1])
    assert len(model._model_.encoder.knots) < 1100 * X.shape[1]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_regression_finds_scikit_learns_optimum(n_classes):
    rng = np.random.default_rng(0)
    x, y, weights = rng.normal(size=(400, 3)), rng.integers(n_classes, size=400), rng.random(400)
    x[:, 0] += y
    # A term per column and class is a multinomial logit; with almost no penalty they agree.
    terms = np.kron(np.eye(n_classes - 1)[..., None], x.T[None])
    n_terms = terms.shape[1]
    prior = Prior(np.full(n_terms, 1e4), np.ones(n_terms))
    rows = np.arange(400)
    spans = [slice(0, 200), slice(200, 400)]
    held_out = HeldOut(rows, rows // 200, y, weights, weights, np.bincount(y, weights), spans)
    regression = Regression(terms, held_out, prior)
    fitted = regression.fit(Weights(np.zeros(n_terms), np.zeros(n_classes - 1), 0))
    peer = LogisticRegression(C=1e12, tol=1e-12).fit(x, y, weights).predict_log_proba(x)
    ours = fitted.intercepts[:, None] + fitted.terms @ terms
    assert_allclose(ours, (peer[:, 1:] - peer[:, :1]).T, atol=1e-5)


def test_real_ratios(data_dir):
    X = pd.read_csv(data_dir / "polish_5year.csv.gz")
    train, test = train_test_split(X, stratify=X["default"], random_state=0)
    y_train, y_test = train.pop("default"), test.pop("default")
    assert (
        roc_auc_score(y_test, CODAClassifier().fit(train, y_train).decision_function(test)) > 0.95
    )
