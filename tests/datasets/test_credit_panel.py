import numpy as np
import pandas as pd
import pytest

from skcopula.datasets import make_credit_panel


def test_the_three_kinds_of_quote_describe_one_panel():
    pds, intensities, spreads = (
        make_credit_panel(24, 12, values=values, random_state=0)
        for values in ("pd", "intensity", "spread_bp")
    )
    pd.testing.assert_frame_equal(-np.log(1 - pds), intensities)
    pd.testing.assert_frame_equal(spreads / 6000, intensities)


def test_gaps_and_stale_quotes_come_in_the_shares_asked_for():
    panel, labels = make_credit_panel(
        100, 300, missing=0.2, stale=0.1, return_labels=True, random_state=0
    )
    assert panel.isna().to_numpy().mean() == pytest.approx(0.2, abs=0.02)
    assert (panel.diff().stack().dropna() == 0).mean() == pytest.approx(0.1, abs=0.01)
    assert panel.mean().groupby(labels).mean().is_monotonic_increasing


def test_refuses_more_classes_than_issuers():
    with pytest.raises(ValueError, match="n_classes"):
        make_credit_panel(n_issuers=3)
