"""Fitted classifiers outside Python: ONNX, SQL and PMML, and explanations for shap's plots."""

from skcopula.export._onnx import to_onnx
from skcopula.export._pmml import to_pmml
from skcopula.export._shap import to_shap
from skcopula.export._sql import to_sql

__all__ = ["to_onnx", "to_pmml", "to_shap", "to_sql"]
