from skcopula.datasets import make_balance_sheets


def test_a_failed_firm_stops_reporting_and_was_more_indebted():
    panel = make_balance_sheets(400, random_state=0)
    failed = panel["default"] == 1
    assert (panel["period"] == panel.groupby("firm")["period"].transform("max"))[failed].all()
    assert panel.groupby("firm").size().min() == 5
    leverage = panel.filter(like="liabilities").sum(axis=1) / panel.filter(like="assets").sum(
        axis=1
    )
    assert leverage[failed].mean() > leverage[~failed].mean() + 0.15
    assert panel.equals(make_balance_sheets(400, random_state=0))
