import numpy as np
import pytest

from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_integer,
    check_number,
    check_weights,
)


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
