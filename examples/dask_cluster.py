"""
Running on a Dask cluster
=========================

Run a grid search and a loss simulation on a Dask cluster.

Needs the `dask` extra. To use a cluster of your own, give `Client` its scheduler's address; its
workers need the same version of skcopula.
"""

import numpy as np
from distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcopula import CopulaIntensitySimulator
from skcopula.datasets import make_credit_panel


def main():
    pds = make_credit_panel(n_issuers=30, n_classes=3, random_state=0)
    model = CopulaIntensitySimulator(n_classes=3, n_lags=0, random_state=0)
    search = GridSearchCV(model, {"scale": ["level", "log"]}, cv=TimeSeriesSplit(3))
    portfolio = {"exposure": 1.0, "labels": np.arange(3000) % 3, "total_correlation": "basel"}

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster), parallel_config(backend="dask"):
        best = search.fit(pds).best_estimator_
        on_cluster = best.simulate_losses(**portfolio, n_scenarios=20_000)
    print("Best:", search.best_params_)
    print(on_cluster.summary().round(1).to_string())

    # Seeds belong to chunks of scenarios, so it does not matter who draws them.
    at_home = best.simulate_losses(**portfolio, n_scenarios=20_000)
    print("The same losses in one process:", np.array_equal(on_cluster.losses, at_home.losses))


# Worker processes import this file, and must not start clusters of their own.
if __name__ == "__main__":
    main()
