import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from skcopula.datasets import make_credit_ratios


def test_ratios_are_skewed_and_have_their_copulas_tau():
    X, y = make_credit_ratios(8000, default_rate=0.5, random_state=0)
    assert X["current_ratio"].skew() > 1
    for label, tau in [(0, 1 - 1 / 1.3), (1, 0.8 / 2.8)]:
        rows = X[y == label]
        measured = stats.kendalltau(rows["current_ratio"], rows["interest_cover"]).statistic
        assert measured == pytest.approx(tau, abs=0.03)


def test_options_and_seed():
    options = {"default_rate": 0.02, "n_noise": 2, "missing_rate": 0.2, "random_state": 1}
    X, y = make_credit_ratios(1000, **options)
    assert (X.shape, y.sum()) == ((1000, 10), 20)
    assert X.isna().to_numpy().mean() == pytest.approx(0.2, abs=0.02)
    assert_frame_equal(X, make_credit_ratios(1000, **options)[0])
    with pytest.raises(ValueError, match="default_rate"):
        make_credit_ratios(default_rate=5)
