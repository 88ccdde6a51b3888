"""
Serving with MLflow
===================

Log a model with MLflow to a local folder, and load it as a pyfunc that gives probabilities.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import mlflow.pyfunc
import mlflow.sklearn

from skcopula import CODAClassifier, __version__, io
from skcopula.datasets import make_credit_ratios

X, y = make_credit_ratios(missing_rate=0.02, random_state=0)
model = CODAClassifier().fit(X, y)

with TemporaryDirectory() as folder:
    path = str(Path(folder, "coda"))
    # `mlflow.sklearn.log_model` takes the same arguments.
    mlflow.sklearn.save_model(
        model,
        path,
        serialization_format="skops",
        skops_trusted_types=io.trusted_types(),
        pyfunc_predict_fn="predict_proba",
        # skops stores private classes by name, so the same release must load them.
        pip_requirements=[f"skcopula=={__version__}", "skops"],
    )
    served = mlflow.pyfunc.load_model(path)

pds = served.predict(X)[:, 1]
assert (pds == model.predict_proba(X)[:, 1]).all()
print(f"The pyfunc gives the same PDs, with a mean of {pds.mean():.1%}.")
