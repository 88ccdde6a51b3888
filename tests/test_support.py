import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from joblib import parallel_config
from scipy.stats import qmc
from sklearn.naive_bayes import GaussianNB
from threadpoolctl import threadpool_info, threadpool_limits

from skcopula._inputs import to_pandas
from skcopula._parallel import one_blas_thread, run_tasks
from skcopula._random import as_generator, as_int_seed, spawn_seeds
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_integer,
    check_number,
    check_weights,
)
from skcopula.model_selection import compare_classifiers


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 1.5, True, "1"])
def test_number_outside_its_interval_is_refused(value):
    with pytest.raises(ValueError, match=r"level must be a number in \(0, 1\]"):
        check_number("level", value, 0, 1, "right")


def test_errors_name_the_parameter():
    with pytest.raises(ValueError, match="n_paths must be an integer from 1 to 1,000"):
        check_integer("n_paths", 2.0, 1, 1000)
    with pytest.raises(ValueError, match="method must be one of 'a', None"):
        check_choice("method", ["a"], ("a", None))


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan]])
def test_unusable_weights_are_refused(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        check_weights(weights, 2)


def test_failed_fit_leaves_nothing_fitted():
    class Model:
        @all_or_nothing
        def fit(self, x):
            self.x_ = x
            self.inverse_ = 1 / x

    model = Model()
    model.fit(2)
    with pytest.raises(ZeroDivisionError):
        model.fit(0)
    assert vars(model) == {}


def test_draws_do_not_depend_on_the_workers(capsys):
    def draws(n_jobs):
        tasks = [(seed,) for seed in spawn_seeds(0, 4)]
        return list(run_tasks(lambda s: as_generator(s).random(), tasks, n_jobs, progress="Draws"))

    assert draws(1) == draws(2)
    assert len(set(draws(1))) == 4
    assert "Draws: 4/4" in capsys.readouterr().err


def test_a_backend_without_generators_runs_the_tasks():
    with parallel_config(backend="multiprocessing"):
        assert list(run_tasks(pow, [(2, 3), (3, 2)], 1)) == [8, 9]


def test_workers_have_the_callers_settings():
    with sklearn.config_context(transform_output="pandas"):
        configs = list(run_tasks(sklearn.get_config, [(), ()], 2))
    assert [config["transform_output"] for config in configs] == ["pandas", "pandas"]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_leaves_the_later_tasks_undone(n_jobs):
    started = []

    def task(k):
        started.append(k)
        if k == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_tasks(task, [(k,) for k in range(100_000)], n_jobs))
    assert len(started) < 50_000


def test_overlapping_fits_give_blas_its_threads_back():
    def n_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = n_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in n_threads()
        second.__exit__(None, None, None)
        assert n_threads() == before


def test_a_seed_serves_twice_and_at_any_size():
    (seed,) = spawn_seeds(0, 1)
    assert np.array_equal(*(qmc.Sobol(2, rng=as_generator(seed)).random(2) for _ in range(2)))
    assert as_int_seed(7) == 7
    assert as_int_seed(2**40) == as_int_seed(2**40) < 2**32


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_tables_become_frames(convert):
    frame = pd.DataFrame({"debt": [1.5, np.nan], "sector": ["a", "b"]})
    pd.testing.assert_frame_equal(to_pandas(convert(frame)), frame, check_dtype=False)
    with pytest.raises(ValueError, match="collect"):
        to_pandas(pl.from_pandas(frame).lazy())


def thread_counts():
    return [pool["num_threads"] for pool in threadpool_info()]


def test_the_limit_is_lifted_by_another_thread_than_the_one_that_set_it():
    with threadpool_limits(2), ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        before, limit = thread_counts(), one_blas_thread()
        first.submit(limit.__enter__).result()
        second.submit(limit.__enter__).result()
        first.submit(limit.__exit__).result()
        second.submit(limit.__exit__).result()
        assert thread_counts() == before


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_workers_warnings_reach_the_caller(n_jobs):
    tasks = [("first", FutureWarning), ("second", UserWarning)]
    with warnings.catch_warnings(record=True, action="always") as told:
        filters = list(warnings.filters)
        list(run_tasks(warnings.warn, tasks, n_jobs, prefer="processes"))
        assert warnings.filters == filters
    assert [(str(own.message), own.category) for own in told] == tasks


def test_one_job_is_one_thread_in_the_peers_too():
    seen = []

    class Peer(GaussianNB):
        def fit(self, X, y):
            seen.extend(thread_counts())
            return super().fit(X, y)

    with threadpool_limits(2):
        before = thread_counts()
        compare_classifiers(np.arange(20.0)[:, None], [0, 1] * 10, estimators=[Peer()], n_jobs=1)
        assert (set(seen), thread_counts()) == ({1}, before)
