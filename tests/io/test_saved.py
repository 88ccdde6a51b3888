import contextlib
import json
import os
import pickle
import random
import re
import runpy
import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold
from sklearn.preprocessing import StandardScaler

from skcopula.copulas import ArchimedeanCopula, ArchimedeanFit
from skcopula.density import DVineDensity
from skcopula.discriminant import CODAClassifier
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.io import FileError, _errors, load, save
from skcopula.io._classes import CLASSES, class_named
from skcopula.io._format1_coda import RETIRED_CLASSES
from skcopula.io._saved import FORMAT_VERSION, _build, _digest
from skcopula.io._state import decode, encode

SAVED = Path(__file__).parent / "saved"
MAKER = runpy.run_path(str(SAVED / "make.py"))
KEPT = [path for path in sorted(SAVED.glob("v*/*.json")) if not path.stem.startswith("results")]
# No fit stores one, but `save` writes any attribute that a user has put on an estimator.
NEVER_FITTED = {
    "type": "ArchimedeanFit",
    "fields": {
        "copula": {
            "type": "ArchimedeanCopula",
            "fields": {"family": "joe", "theta": 2.0, "rotation": 0},
        },
        "std_error": 0.1,
        "log_likelihood": 5.0,
    },
}


def name_of_kept(path):
    return f"{path.parent.name}-{path.stem}"


@pytest.fixture
def path(tmp_path):
    model = CopulaIntensitySimulator.from_parameters(0.5, [0.02, 0.05], 0.001, random_state=0)
    save(model, tmp_path / "model.json")
    return tmp_path / "model.json"


def rewrite(path, change):
    """Edit a saved model as someone would who also mends its checksum."""
    document = json.loads(path.read_text())
    change(document["model"])
    path.write_text(json.dumps(document | {"sha256": _digest(document["model"])}))


@pytest.mark.parametrize("case", MAKER["CASES"])
def test_a_loaded_model_gives_the_same_bits(tmp_path, case):
    model = MAKER["fit"](case)
    save(model, tmp_path / "first.json")
    loaded = load(tmp_path / "first.json")
    assert repr(MAKER["evaluate"](case, loaded)) == repr(MAKER["evaluate"](case, model))
    if hasattr(model, "n_features_in_"):
        pd.testing.assert_frame_equal(loaded.summary(), model.summary(), check_exact=True)
    save(loaded, tmp_path / "second.json")
    assert (tmp_path / "second.json").read_bytes() == (tmp_path / "first.json").read_bytes()


def by_name(results):
    named = results if isinstance(results, dict) else {"results": results}
    return {name: np.asarray(values) for name, values in named.items()}


def assert_gives_its_results(kept, model):
    recorded = {}
    for path in kept.parent.glob("results*.json"):
        recorded |= json.loads(path.read_text())
    found = by_name(MAKER["evaluate"](kept.stem, model))
    for name, expected in by_name(recorded[kept.stem]).items():
        if expected.dtype.kind == "f":
            np.testing.assert_allclose(found[name], expected, rtol=1e-9, atol=1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], expected, err_msg=name)


@pytest.mark.parametrize("kept", KEPT, ids=name_of_kept)
def test_files_of_every_format_version_still_give_their_results(tmp_path, kept):
    model = load(kept)
    assert_gives_its_results(kept, model)
    save(model, tmp_path / "again.json")
    assert_gives_its_results(kept, load(tmp_path / "again.json"))


def transformed_histories(model):
    return model.transform(MAKER["histories"](3)[0])


def simulated_paths(model):
    return model.simulate(12, 50, random_state=0)


@pytest.mark.parametrize(
    ("constant", "case", "use"),
    [
        (
            "structural._structural_risk._PANEL_WEIGHT",
            "balance_sheet_classifier",
            transformed_histories,
        ),
        (
            "structural._structural_risk._SMALLEST_SPREAD",
            "balance_sheet_classifier",
            transformed_histories,
        ),
        (
            "structural._structural_risk._PSEUDO_COUNT",
            "balance_sheet_classifier",
            transformed_histories,
        ),
        ("margins._parametric._LOG_OUTSIDE", "dvine_many_families", None),
        ("intensity._dates._LONGEST_GAP_IN_STEPS", "intensity_garch", None),
        ("intensity._volatility._LOWEST_VOLATILITY", "intensity_garch", None),
        ("intensity._volatility._LOWEST_VOLATILITY", "intensity_garch", simulated_paths),
        ("intensity._process._MOST_VARIANCE", "intensity_garch", simulated_paths),
    ],
)
def test_a_changed_constant_leaves_saved_models_alone(path, monkeypatch, constant, case, use):
    use = use or MAKER["CASES"][case][1]
    kept = SAVED / "v1" / f"{case}.json"
    expected = use(load(kept))
    save(load(kept), path)
    monkeypatch.setattr(f"skcopula.{constant}", 9.0)
    np.testing.assert_array_equal(use(load(kept)), expected)
    np.testing.assert_array_equal(use(load(path)), expected)


def test_format_1_gets_the_constants_that_it_was_evaluated_with():
    pooling = load(SAVED / "v1" / "balance_sheet_classifier.json")._risk_.pooling
    assert (pooling.weight, pooling.smallest_spread, pooling.pseudo_count) == (3, 1e-6, 0.5)
    process = load(SAVED / "v1" / "intensity.json")._process_
    assert (process.dynamics.garch.floor, process.most_variance) == (0.5, 2)


def test_every_class_is_in_a_kept_file():
    kept = {name for path in KEPT for name in re.findall(r'"type":"(\w+)"', path.read_text())}
    assert {*CLASSES, *RETIRED_CLASSES} - kept == {NEVER_FITTED["type"]}


def test_a_class_that_no_fit_stores_still_opens(path):
    rewrite(path, lambda model: model["state"].update(attached=NEVER_FITTED))
    assert load(path).attached == ArchimedeanFit(ArchimedeanCopula("joe", 2.0), 0.1, 5.0)


def test_every_estimator_has_a_kept_file():
    estimators = {cls for cls in map(class_named, CLASSES) if issubclass(cls, BaseEstimator)}
    current = [path for path in KEPT if path.parent.name == f"v{FORMAT_VERSION}"]
    assert {type(load(path)) for path in current} == estimators


@pytest.mark.parametrize(
    "value",
    [
        [None, True, 2**80, -0.0, 5e-324, float("-inf"), "ü\ud800", (1, [2]), range(1, 9, 2)],
        {1: "a", "1": "b", (2, 3): None, "type": "array"},
        np.asfortranarray([[1.5, np.nan], [np.inf, 0.1]]),
        np.array([0.1], dtype=np.float32),
        np.empty((0, 3), dtype=np.int8),
        np.array(["bad", "ok"]),
        np.array(["a", 1, None], dtype=object),
        np.array(["2020-01-31", "NaT"], dtype="datetime64[D]"),
        [np.float64(0.1), np.uint64(2**63), np.bool_(True), np.str_("a")],
        pd.Series({"Acme": "BBB"}),
    ],
)
def test_values_keep_their_type_and_layout(value):
    back = decode(json.loads(json.dumps(encode(value, "value"), allow_nan=False)))
    assert repr(back) == repr(value)
    if isinstance(value, np.ndarray):
        assert (back.dtype, back.flags.f_contiguous) == (value.dtype, value.flags.f_contiguous)


def test_a_loaded_simulator_draws_the_same_paths(path):
    original = CopulaIntensitySimulator.from_parameters(0.5, [0.02, 0.05], 0.001, random_state=0)
    np.testing.assert_array_equal(load(path).simulate(3, 5), original.simulate(3, 5))


class Subclass(DVineDensity):
    pass


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (StandardScaler(), "StandardScaler, which is not skcopula's.*skops"),
        (Subclass(), "Subclass, which is not"),
        (DVineDensity(margins=StandardScaler()), "DVineDensity.margins: it is a StandardScaler"),
        (CODAClassifier(cv=KFold()), "set_params.cv=5"),
        (DVineDensity(criterion=len), "criterion: it is a callable.*skops"),
        (DVineDensity(random_state=np.random.default_rng()), "integer seed"),
        ("model.json", "a model and then a path"),
    ],
)
def test_what_is_not_ours_is_refused_and_the_old_file_stays(path, model, message):
    before = path.read_bytes()
    with pytest.raises(TypeError, match=message):
        save(model, path)
    assert path.read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_no_other(path, monkeypatch):
    def fail(_):
        raise OSError("No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        save(DVineDensity(), path)
    assert [(file, file.read_bytes()) for file in path.parent.iterdir()] == [(path, before)]


def test_indenting_a_file_does_no_harm(path):
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), newline="\r\n")
    assert load(path).theta_.tolist() == [0.02, 0.05]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[:-50], "damaged or cut short"),
        (lambda data: data.replace(b"0.02", b"0.03"), "checksum"),
        (lambda data: data.replace(b'"version":2', b'"version":99'), "version 99.*Upgrade"),
        (lambda data: b"", "not a model"),
        (lambda data: b'{"a": 1}', "not a model"),
        (lambda data: pickle.dumps({}), "looks like a pickle"),
        (lambda data: b"[" * 100_000, "limit of 100 levels of nesting"),
    ],
)
def test_a_bad_file_is_refused(path, change, message):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(FileError, match=message):
        load(path)


def test_the_size_limit(path, monkeypatch):
    monkeypatch.setattr(_errors, "MAX_MODEL_BYTES", 100)
    with pytest.raises(FileError, match="limit of 100 bytes"):
        load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.update(type="pathlib.Path"), "does not know"),
        (lambda model: model["state"].update(simulate=1), "'simulate' is not fitted state"),
        (lambda model: model["state"]["theta_"].update(dtype="V999"), "an array of 'V999'"),
        (lambda model: model["state"]["theta_"].update(items=[[1], [2]]), "something else"),
        (lambda model: model.update(type="tuple", items=[]), "no estimator"),
        (lambda model: model["state"]["theta_"].update(shape=[10**12]), "damaged"),
    ],
)
def test_only_our_classes_and_plain_state_are_built(path, change, message):
    rewrite(path, change)
    with pytest.raises(FileError, match=message):
        load(path)


def test_what_a_newer_release_added_asks_for_an_upgrade(path):
    rewrite(path, lambda model: model["params"].update(novelty=1))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"skcopula": "99.0"}))
    with pytest.raises(FileError, match=r"novelty.*version '99.0'; if that is newer, upgrade"):
        load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model["state"].pop("theta_"), "Simulator.theta_ is missing"),
        (lambda model: model["params"].pop("values"), "Simulator.values is missing"),
        (lambda model: model["state"]["_process_"]["fields"].pop("most_variance"), "is missing"),
        (lambda model: model["state"].update(dt_="1"), "dt_ is of the wrong type"),
        (lambda model: model["state"]["q_"].update(dtype="int64"), "q_ is of the wrong type"),
        (lambda model: model["state"]["q_"].update(shape=[2, 1]), r"q_ must have shape \(2,\)"),
    ],
)
def test_a_refusal_names_the_field(path, change, message):
    rewrite(path, change)
    with pytest.raises(FileError, match=message):
        load(path)


def test_what_load_would_refuse_is_not_saved(path):
    model = load(path)
    model.labels_ = model.labels_[:1]
    with pytest.raises(ValueError, match=r"Cannot save.*labels_ must have shape"):
        save(model, path)
    assert len(load(path).labels_) == 2


def test_loading_imports_no_heavy_library():
    code = (
        "import sys; from skcopula.io import load; [load(path) for path in sys.argv[1:]];"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, *KEPT], text=True).split()
    assert not {"numba", "pyvinecopulib", "matplotlib"} & set(loaded)


JUNK = [None, -1, 10**400, 1.5, "x", "tuple", "DVine", [], [[]], {}, True]


def scrambled(node, rng):
    """Return a tree of JSON values with one member, somewhere, replaced or removed."""
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    node, member = node.copy(), node[key]
    is_branch = member and isinstance(member, dict | list)
    if is_branch and rng.random() < 0.9:
        node[key] = scrambled(member, rng)
    elif rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice(JUNK)
    return node


@pytest.mark.parametrize("kept", KEPT, ids=name_of_kept)
def test_a_scrambled_file_gives_a_model_or_our_own_error(kept):
    document, rng = json.loads(kept.read_text()), random.Random(0)
    for _ in range(40):
        try:
            model = _build(document | {"model": scrambled(document["model"], rng)})
        except FileError:
            continue
        if not hasattr(model, "n_features_in_"):  # with no state at all, it is an unfitted model
            continue
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "X has feature names")
            try:
                results = by_name(MAKER["evaluate"](kept.stem, model))
            except ValueError as error:
                # A column was renamed, and the case's rows are rightly turned away.
                if "feature names should match" not in str(error):
                    raise
                continue
        assert all(np.isfinite(v).all() for v in results.values() if v.dtype.kind == "f")


# What may be lost unnoticed, and why: each leaves a model that is whole in itself.
HARMLESS = {
    "feature_names_in_ removed": "a fit to an array has none, and scikit-learn warns of it",
    "log_evidence_ removed": "only n_components='auto' has it, as bayes_factors says",
    "log_evidence_ cut on axis 1": "one count fewer was tried; no other result rests on it",
    "notes_ cut": "they are remarks for the reader",
    "trees cut": "a vine given by its parameters may stop at any tree",
    "parts cut": "a term from format 1 may have any number; the checksum alone guards them",
    "statements_ cut on axis 0": "a history may have any length; only pd_interval reads it",
    "changes cut on axis 0": "they are a random sample, of any size",
    "_shocks_ cut on axis 0": "they are a random sample, of any size",
    "shocks cut on axis 0": "they are a random sample, of any size",
    "correlation_draws cut on axis 0": "they are a random sample, of any size",
}


def damaged(node, name):
    """Yield a label and a copy of a tree, for each member removed and each sequence cut short."""
    if isinstance(node, list):
        if node:
            yield f"{name} cut", node[:-1]
        for k, item in enumerate(node):
            for label, changed in damaged(item, name):
                yield label, [*node[:k], changed, *node[k + 1 :]]
    elif not isinstance(node, dict):
        return
    elif node["type"] == "array":
        items = np.array(node["items"], dtype=object).reshape(node["shape"], order=node["order"])
        for axis in np.flatnonzero(items.shape):
            short = np.delete(items, -1, axis)
            cut = {"shape": list(short.shape), "items": short.ravel(node["order"]).tolist()}
            yield f"{name} cut on axis {axis}", node | cut
    elif node["type"] in ("tuple", "dict"):
        for label, changed in damaged(node["items"], name):
            yield label, node | {"items": changed}
    else:
        for part in node.keys() & {"params", "state", "fields"}:
            for key, member in node[part].items():
                others = {k: v for k, v in node[part].items() if k != key}
                yield f"{key} removed", node | {part: others}
                # A parameter's value is the user's, and of any length.
                for label, changed in damaged(member, key) if part != "params" else ():
                    yield label, node | {part: others | {key: changed}}


@pytest.mark.parametrize("kept", KEPT, ids=name_of_kept)
def test_a_missing_field_or_a_short_array_is_refused(kept):
    document, unnoticed = json.loads(kept.read_text()), set()
    n_tried = Counter()
    for label, model in damaged(document["model"], "model"):
        n_tried[label] += 1
        if n_tried[label].bit_count() > 1:
            continue  # of many alike, such as the terms' edges, try the 1st, 2nd, 4th and so on
        with contextlib.suppress(FileError):
            _build(document | {"model": model})
            unnoticed.add(label)
    assert unnoticed <= set(HARMLESS)
