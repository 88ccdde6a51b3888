"""A scoring model as an ONNX model."""

import json
from typing import Any

from skcopula import __version__
from skcopula._scoring import LawRatio, LawScores, ScoringModel, scoring_model
from skcopula.copulas import DVine
from skcopula.export._checks import check_names, require

_OUTPUT = "probabilities"
# Old enough for the runtimes that are deployed.
_OPSETS, _IR_VERSION = {"": 17, "ai.onnx.ml": 2}, 8


def to_onnx(model: Any) -> Any:
    """Return a fitted classifier as an ONNX model, which gives the same probabilities.

    There is one input of shape (n, 1) for each column that the model uses, under the column's own
    name. It is double with NaN for a gap, or for a categorical column string with "" for a gap.
    The output "probabilities" is double, of shape (n, n_classes), in the order of `classes_`.
    The model's metadata holds the classes, the label of default and the threshold.

    Parameters
    ----------
    model : ScorecardClassifier or CODAClassifier
        A CODA with a vine copula cannot be exported, nor can one with fitted laws under
        ``weighting=None``.

    Returns
    -------
    onnx.ModelProto

    Examples
    --------
    >>> from skcopula import CODAClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> exported = to_onnx(CODAClassifier().fit(*make_credit_ratios(random_state=0)))
    >>> [output.name for output in exported.graph.output]
    ['probabilities']
    """
    scoring, _ = scoring_model(model)
    _check_exportable(scoring, model)
    check_names(scoring, [_OUTPUT], "ONNX")
    helper = require("onnx").helper
    from skcopula.export._onnx_terms import build_graph

    exported = helper.make_model(
        build_graph(scoring, _OUTPUT),
        opset_imports=[helper.make_opsetid(*opset) for opset in _OPSETS.items()],
        ir_version=_IR_VERSION,
        producer_name="skcopula",
        producer_version=__version__,
    )
    classes = model.classes_.tolist()
    facts = {
        "classes": classes,
        "pos_label": classes[scoring.default_class],
        "threshold": model.threshold_,
    }
    helper.set_model_props(exported, {key: json.dumps(v, default=str) for key, v in facts.items()})
    return exported


def _check_exportable(scoring: ScoringModel, estimator: Any) -> None:
    copula = None if scoring.copula is None or scoring.copula.is_absent else scoring.copula
    has_laws = any(isinstance(part, LawRatio) for term in scoring.terms for part in term.parts)
    if has_laws or (copula and isinstance(copula.scores, LawScores)):
        raise ValueError(
            f"A model with margins={estimator.margins!r} and weighting={estimator.weighting!r} "
            'cannot be written as ONNX. Fit it with margins="kernel".'
        )
    if copula and any(isinstance(own, DVine) for own in copula.copulas):
        raise ValueError(
            'A model with copulas="dvine" cannot be written as ONNX. Fit it with copulas="auto".'
        )
