import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skcopula.margins._diagnostics import mixing


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(rho):
    draws = signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(1, 4, 20_000)))
    ess, r_hat = mixing(np.exp(draws))
    assert_allclose(ess, 80_000 * (1 - rho) / (1 + rho), rtol=0.15)
    assert_allclose(r_hat, 1, atol=0.005)


def test_a_drifting_chain_has_a_high_r_hat():
    draws = np.random.default_rng(0).normal(size=(1, 1, 1000)) + np.linspace(0, 3, 1000)
    assert mixing(draws)[1] > 1.2


def test_chains_of_unequal_width_have_a_high_r_hat():
    draws = np.random.default_rng(0).normal(size=(1, 4, 1000)) * np.array([[1], [1], [1], [5]])
    assert mixing(draws)[1] == pytest.approx(1.25, abs=0.03)
