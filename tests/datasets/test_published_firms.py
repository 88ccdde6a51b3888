import pytest

from skcopula.datasets import load_published_firm

RECOMPUTED = {"Cirio": 0.669, "Enron": 0.583, "Parmalat": 0.700, "Swissair": 0.424, "Sysco": 0.0089}


@pytest.mark.parametrize("name", RECOMPUTED)
def test_pd_matches_the_value_recomputed_from_the_papers_tables(name):
    tolerance = 0.001 if name == "Sysco" else 0.005
    assert load_published_firm(name.lower()).pd_ == pytest.approx(RECOMPUTED[name], abs=tolerance)


def test_an_interval_or_an_unknown_firm_is_refused():
    with pytest.raises(ValueError, match="not published"):
        load_published_firm("Sysco").pd_interval()
    with pytest.raises(ValueError, match="'Cirio', 'Enron'"):
        load_published_firm("Acme")
