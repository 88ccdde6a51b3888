from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal

from skcopula import CODAClassifier, io
from skcopula.export import to_shap

KEPT = sorted((Path(__file__).parents[1] / "io/saved/v2").glob("*.json"))


# shap's own use of NumPy and matplotlib.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Glyph")
def test_shaps_own_plots_work(card, loans):
    import shap

    X, y = loans
    for model in (card, CODAClassifier().fit(X, y)):
        explanation = to_shap(model, X[:100])
        totals = explanation.base_values + explanation.values.sum(axis=1)
        assert_allclose(totals, model.decision_function(X[:100]), atol=1e-9)
        assert explanation.feature_names == list(X)
        assert explanation[0].display_data[3] == X.iloc[0, 3]
        shap.plots.waterfall(explanation[0], show=False)
        assert any(
            X.iloc[0, 3] in label.get_text() for label in plt.gcf().axes[0].get_yticklabels()
        )
        shap.plots.beeswarm(explanation, show=False)
        shap.plots.bar(explanation, show=False)
        for name in ("возраст", "_0"):
            shap.plots.scatter(explanation[:, name], show=False)
        plt.close("all")


def test_skops_needs_no_type_beyond_the_public_list(card, loans):
    trusted = io.trusted_types()
    restored = skops.io.loads(skops.io.dumps(card), trusted=trusted)
    assert_array_equal(restored.points(loans[0]), card.points(loans[0]))
    for path in KEPT:
        if path.stem != "results":
            untrusted = skops.io.get_untrusted_types(data=skops.io.dumps(io.load(path)))
            assert set(untrusted) <= set(trusted), path.name
