"""A real cluster of worker processes on loopback gives the results of a single process."""

import logging
import os
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

from skcopula import BalanceSheetPDClassifier, CODAClassifier, CopulaIntensitySimulator
from skcopula.datasets import make_balance_sheets, make_credit_panel, make_credit_ratios
from skcopula.portfolio import _scenarios, simulate_losses
from skcopula.structural import stack_histories

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def tasks_finished(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@contextmanager
def only_on_workers(client, work):
    """Send joblib's tasks to the cluster, with the function named `work` broken in this process."""
    client.wait_for_workers(2, timeout=60)
    before = tasks_finished(client)
    with pytest.MonkeyPatch.context() as patch, parallel_config(backend="dask", client=client):
        patch.setattr(work, lambda *_, **__: pytest.fail(f"{work} ran outside the cluster"))
        yield
    after = tasks_finished(client)
    assert all(after[worker] > before[worker] for worker in before.keys() & after.keys())


def test_grid_search(client):
    X, y = make_credit_ratios(400, random_state=0)
    grid = {"margins": ["normal", "kernel"], "copulas": ["gaussian", "independence"]}
    search = GridSearchCV(
        CODAClassifier(random_state=0), grid, scoring="neg_log_loss", cv=3, refit=False
    )
    expected = search.fit(X, y).cv_results_["mean_test_score"]
    with only_on_workers(client, "skcopula.CODAClassifier.fit"):
        found = search.fit(X, y).cv_results_["mean_test_score"]
    assert len(set(expected)) > 1
    assert_allclose(found, expected, rtol=1e-9)


def test_panel_of_firms(client, monkeypatch):
    # Small chunks, so that a small panel gives both workers something to do.
    monkeypatch.setattr("skcopula.structural._classifier._CHUNK_CELLS", 2000)
    panel = make_balance_sheets(200, random_state=0)
    X = stack_histories(panel, n_periods=5, rolling=True)
    y = panel.set_index(["firm", "period"]).loc[X.index, "default"]
    model = BalanceSheetPDClassifier(random_state=0)
    expected = model.fit(X, y).predict_proba(X)
    with only_on_workers(client, "skcopula.structural._classifier.ratios"):
        found = model.fit(X, y).predict_proba(X)
    assert_allclose(found, expected, rtol=1e-9)


@pytest.fixture(scope="module")
def draw_losses():
    pds = make_credit_panel(60, 12, 3, random_state=0)
    model = CopulaIntensitySimulator(3, method="bayes", n_draws=100, random_state=0).fit(pds)
    exposure, labels = np.random.default_rng(0).lognormal(size=3000), np.arange(3000) % 3
    return lambda: model.simulate_losses(exposure, 0.45, 1, 50_000, labels, "basel")


def test_loss_simulation(client):
    rng = np.random.default_rng(0)
    book = {"pd": rng.uniform(0, 0.04, 300), "exposure": rng.lognormal(size=300)}
    expected = simulate_losses(**book, n_scenarios=10_000, random_state=0)
    with only_on_workers(client, "skcopula.portfolio._kernels.draw_defaults"):
        found = simulate_losses(**book, n_scenarios=10_000, random_state=0)
        contributions = found.contributions()
    assert_array_equal([found.losses, found.weights], [expected.losses, expected.weights])
    assert_array_equal(contributions, expected.contributions())


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_loss_simulation_survives_a_killed_worker(client, draw_losses, monkeypatch):
    expected = draw_losses().losses
    run_tasks, killed = _scenarios.run_tasks, []

    def run_and_kill(function, tasks, *args, **kwargs):
        pids = client.run(os.getpid)
        for done, result in enumerate(run_tasks(function, tasks, *args, **kwargs)):
            if done >= 3 and not killed:
                killed.extend([worker for worker, keys in client.processing().items() if keys][:1])
                if killed:
                    os.kill(pids[killed[0]], signal.SIGKILL)
            yield result

    monkeypatch.setattr(_scenarios, "run_tasks", run_and_kill)
    with only_on_workers(client, "skcopula.portfolio._kernels.draw_defaults"):
        found = draw_losses().losses
        client.wait_for_workers(2, timeout=60)
    assert killed, "the simulation ended before a busy worker could be killed"
    assert killed[0] not in client.nthreads()
    assert_array_equal(found, expected)
