"""A scorecard as PMML's Scorecard model."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from skcopula import __version__
from skcopula._scoring import Bin, Card, exact_number, scoring_model, toward
from skcopula.export._checks import card_of, check_names, check_text
from skcopula.export._spellings import spell_out

_NAMESPACE, _VERSION = "http://www.dmg.org/PMML-4_4", "4.4"
_REASONS = [f"reason_{rank}" for rank in range(1, 5)]
_NOT_IN_XML = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def to_pmml(model: Any) -> str:
    """Return a scorecard as a PMML 4.4 document.

    Its outputs are "points", "pd", and "reason_1" to "reason_4". A reason is a factor whose points
    lie below the average training borrower's, as in `reason_codes`. Some engines repeat the last
    reason where there are fewer than four. Flags must be passed as 0 and 1. Save the text as UTF-8.

    Parameters
    ----------
    model : ScorecardClassifier

    Examples
    --------
    >>> from skcopula import ScorecardClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> card = ScorecardClassifier(max_factors=3).fit(*make_credit_ratios(random_state=0))
    >>> to_pmml(card).count("<Characteristic ")
    3
    """
    scoring, profile = scoring_model(model)
    card = card_of(scoring, "PMML")
    check_names(scoring, ["points", "pd", *_REASONS], "PMML")
    root = Element("PMML", xmlns=_NAMESPACE, version=_VERSION)
    _add(_add(root, "Header"), "Application", name="skcopula", version=__version__)
    fields = _add(root, "DataDictionary", numberOfFields=len(card.factors))
    scorecard = _add(
        root,
        "Scorecard",
        functionName="regression",
        initialScore=0,
        useReasonCodes="true",
        reasonCodeAlgorithm="pointsBelow",
        baselineMethod="mean",
    )
    inputs = _add(scorecard, "MiningSchema")
    _add_outputs(_add(scorecard, "Output"), card)
    characteristics = _add(scorecard, "Characteristics")
    for factor, bins in zip(card.factors, scoring.bins().values(), strict=True):
        j, name = factor.column, scoring.names[factor.column]
        categories = scoring.encoder.schema.categories[j]
        is_text = categories is not None
        optype, data_type = ("categorical", "string") if is_text else ("continuous", "double")
        _add(fields, "DataField", name=name, optype=optype, dataType=data_type)
        _add(inputs, "MiningField", name=name)
        # The points at which the factor's term is zero, less the average borrower's term.
        first_term = toward(scoring.default_class, scoring.terms[j].parts[0].table.log_odds)[0]
        mean = factor.points[factor.bins[0]] + card.slope * (first_term - profile.mean_effects[j])
        # A shortfall that is too small for `reason_codes` is none here either.
        shortfalls = mean - factor.points
        is_slight = (shortfalls > 0) & (shortfalls <= card.slope * profile.least_effect)
        mean = factor.points[is_slight].min() if is_slight.any() else mean
        attributes = {"name": name, "reasonCode": name, "baselineScore": exact_number(float(mean))}
        _add_bins(_add(characteristics, "Characteristic", **attributes), name, bins, categories)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add(parent: Element, tag: str, /, **attributes: Any) -> Element:
    texts = {key: check_text(str(value), _NOT_IN_XML, "PMML") for key, value in attributes.items()}
    return SubElement(parent, tag, texts)


def _add_outputs(output: Element, card: Card) -> None:
    def constant(parent: Element, value: float) -> None:
        _add(parent, "Constant", dataType="double").text = exact_number(value)

    number = {"optype": "continuous", "dataType": "double"}
    _add(output, "OutputField", name="points", feature="predictedValue", **number)
    field = _add(output, "OutputField", name="pd", feature="transformedValue", **number)
    # pd = 1 / (1 + exp((points − offset) / slope))
    constant(quotient := _add(field, "Apply", function="/"), 1)
    constant(total := _add(quotient, "Apply", function="+"), 1)
    scaled = _add(_add(total, "Apply", function="exp"), "Apply", function="/")
    _add(difference := _add(scaled, "Apply", function="-"), "FieldRef", field="points")
    constant(difference, card.offset)
    constant(scaled, card.slope)
    text = {"optype": "categorical", "dataType": "string"}
    for rank, name in enumerate(_REASONS, start=1):
        _add(output, "OutputField", name=name, feature="reasonCode", rank=rank, **text)


def _add_bins(
    characteristic: Element, name: str, bins: list[Bin], categories: list[str] | None
) -> None:
    """A borrower gets the first attribute that holds, so gaps and codes come before ranges."""

    def attribute(own: Bin, operator: str, *values: Any) -> None:
        parent = _add(characteristic, "Attribute", partialScore=own.points)
        if len(values) > 1:
            parent = _add(parent, "CompoundPredicate", booleanOperator="or")
        for value in values or [None]:
            compared = {} if value is None else {"value": value}
            _add(parent, "SimplePredicate", field=name, operator=operator, **compared)

    of_gaps = next(own for own in bins if own.takes_gaps)
    attribute(of_gaps, "isMissing")
    spellings, gaps = spell_out(categories or [])
    if categories is not None and gaps:
        attribute(of_gaps, "equal", *gaps)
    for own in bins:
        if own.codes:
            attribute(own, "equal", *map(_double, own.codes))
        if own.categories and not own.takes_others:
            attribute(own, "equal", *(word for c in own.categories for word in spellings[c]))
    for own in bins:
        if own.bounds is not None and own.bounds[1] < math.inf:
            attribute(own, "lessThan", _double(own.bounds[1]))
        elif own.bounds is not None or own.takes_others:
            attribute(own, "isNotMissing")


def _double(value: float) -> str:
    return exact_number(value).replace("inf", "Infinity")
