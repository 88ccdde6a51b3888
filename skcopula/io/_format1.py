"""The JSON tree of a model in format 1, turned into that of format 2.

The numbers here are those by which format 1 was evaluated. They are written out because the
constants that they came from are free to change.
"""

from collections.abc import Callable
from typing import Any

from skcopula.io._format1_coda import Node, upgrade_coda

_POSITIVE_LAW = {"_log_outside": -18.420680743952367}  # log 1e-8
_NEW_FIELDS = {
    "ExponentialMargin": _POSITIVE_LAW,
    "GammaMargin": _POSITIVE_LAW,
    "LogNormalMargin": _POSITIVE_LAW,
    "TruncatedNormalMargin": _POSITIVE_LAW,
    "WeibullMargin": _POSITIVE_LAW,
    "FirmPooling": {"weight": 3.0, "smallest_spread": 1e-6, "pseudo_count": 0.5},
    "Garch": {"floor": 0.5},
    "JumpDiffusion": {"speed_bias": 0.0},
    "IntensityProcess": {"most_variance": 2.0},
}
_LONGEST_BREAK = 7.5 / 365.25
_LONGEST_GAP_IN_STEPS = 1.5


def _upgrade_simulator(node: Node) -> Node:
    state = dict(node["state"])
    if "_process_" not in state:
        return node
    step = state["_calendar_step_"] or state["dt_"]
    is_daily = step < _LONGEST_BREAK / 2
    state["_longest_gap_"] = _LONGEST_BREAK if is_daily else _LONGEST_GAP_IN_STEPS * step
    # Every issuer had its class's intensity, and `score` was the density of the classes alone.
    issuers = state["_last_row_"]
    state["relative_intensities_"] = issuers | {"items": [1.0] * len(issuers["items"])}
    state["_issuer_law_"] = None
    history = state["intensities_"]
    if not history["items"]:  # it came from parameters
        state["_changes_seen_"] = history | {"dtype": "bool"}
    return node | {"state": state}


def _upgrade_firm(node: Node) -> Node:
    params = node["params"] | {"prior": "us_listed", "periods_per_year": None}
    state = dict(node["state"])
    if "_projection_" in state:
        projection = state["_projection_"]
        fields = projection["fields"] | {"density": state.pop("density_")}
        state["_projection_"] = projection | {"fields": fields}
        state |= {"periods_per_year_": None, "_times_": None, "_who_": "The firm"}
    return node | {"params": params, "state": state}


def _upgrade_panel_classifier(node: Node) -> Node:
    params = node["params"] | {"prior": "us_listed", "periods_per_year": 1, "pos_label": None}
    state = dict(node["state"])
    if "_pooling_" in state:
        fields = {
            name.strip("_"): state.pop(name) for name in ("_pooling_", "density_", "_shocks_")
        }
        state["_risk_"] = {"type": "VineFirmRisk", "fields": fields}
    return node | {"params": params, "state": state}


# By class. Each is given a node whose members are upgraded already, and returns a new node.
_TRANSLATIONS: dict[str, Callable[[Node], Node]] = {
    "BalanceSheetPDClassifier": _upgrade_panel_classifier,
    "BalanceSheetPDEstimator": _upgrade_firm,
    "CODAClassifier": upgrade_coda,
    "CopulaIntensitySimulator": _upgrade_simulator,
}


def upgrade(node: Any) -> Any:
    """Return a tree as format 2 would hold it, working from the leaves up."""
    if isinstance(node, list):
        return [upgrade(item) for item in node]
    if not isinstance(node, dict):
        return node
    node, kind = dict(node), node["type"]
    for part in node.keys() & {"params", "state", "fields"}:
        node[part] = {name: upgrade(member) for name, member in node[part].items()}
    # An array of numbers is long, and holds none of our classes.
    if "items" in node and node.get("dtype", "object") == "object":
        node["items"] = upgrade(node["items"])
    if kind in _NEW_FIELDS:
        node["fields"] |= _NEW_FIELDS[kind]
    return _TRANSLATIONS[kind](node) if kind in _TRANSLATIONS else node
