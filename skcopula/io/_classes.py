"""The only classes that a saved model can hold.

A name on the left is part of the file format and never changes. The place on the right may:
when a class moves or is renamed, edit its line, and old files still open.
"""

from importlib import import_module

CLASSES = {
    "CODAClassifier": "discriminant:CODAClassifier",
    "ScorecardClassifier": "discriminant:ScorecardClassifier",
    "SingleFactorSelector": "model_selection:SingleFactorSelector",
    "SubsetSelector": "model_selection:SubsetSelector",
    "MixtureMarginalTransformer": "density:MixtureMarginalTransformer",
    "DVineDensity": "density:DVineDensity",
    "BalanceSheetPDEstimator": "structural:BalanceSheetPDEstimator",
    "BalanceSheetPDClassifier": "structural:BalanceSheetPDClassifier",
    "CopulaIntensitySimulator": "intensity:CopulaIntensitySimulator",
    "ConstantMargin": "margins._base:Constant",
    "ExponentialMargin": "margins._parametric:Exponential",
    "GammaMargin": "margins._parametric:Gamma",
    "KernelMargin": "margins._kernel:Kernel",
    "LogNormalMargin": "margins._parametric:LogNormal",
    "MixtureMargin": "margins._mixture:Mixture",
    "NormalMargin": "margins._base:Normal",
    "StudentMargin": "margins._parametric:Student",
    "TruncatedNormalMargin": "margins._parametric:TruncatedNormal",
    "UniformMargin": "density._dvine:UnitUniform",
    "WeibullMargin": "margins._parametric:Weibull",
    "ArchimedeanCopula": "copulas._archimedean:ArchimedeanCopula",
    "ArchimedeanFit": "copulas._archimedean:ArchimedeanFit",
    "DVine": "copulas._dvine:DVine",
    "EllipticalCopula": "copulas._elliptical:EllipticalCopula",
    "PairCopula": "copulas._pair:PairCopula",
    "IntensityProcess": "intensity._process:Process",
    "IntensityDynamics": "intensity._process:Dynamics",
    "Garch": "intensity._volatility:Garch",
    "IntensityState": "intensity._process:State",
    "IssuerLaw": "intensity._issuers:IssuerLaw",
    "JumpDiffusion": "intensity._jump_diffusion:JumpDiffusion",
    "CODASchema": "_inputs:Schema",
    "ScoringModel": "_scoring:ScoringModel",
    "ScoringProfile": "_scoring:Profile",
    "ScoringEncoder": "_scoring:Encoder",
    "ScoringCard": "_scoring:Card",
    "ScoringFactor": "_scoring:Factor",
    "ScoringTerm": "_scoring:Term",
    "ScoringAxis": "_scoring:Axis",
    "ScoringTable": "_scoring:Table",
    "ScoringLawRatio": "_scoring:LawRatio",
    "ScoringCopulaTerm": "_scoring:CopulaTerm",
    "ScoringLawScores": "_scoring:LawScores",
    "ScoringTabulatedScores": "_scoring:TabulatedScores",
    "EquityProjection": "structural._projection:Projection",
    "PooledEquityProjection": "structural._pooled:PooledProjection",
    "FirmPrior": "structural._prior:Prior",
    "FirmPooling": "structural._structural_risk:Pooling",
    "PooledFirmRisk": "structural._structural_risk:PooledRisk",
    "VineFirmRisk": "structural._structural_risk:VineRisk",
    "Baseline": "metrics._stability:Baseline",
    "Outcomes": "metrics._outcomes:Outcomes",
}


def class_named(name: str) -> type:
    """Return the class that a file calls `name`."""
    module, _, attribute = CLASSES[name].partition(":")
    return getattr(import_module(f"skcopula.{module}"), attribute)


def trusted_types() -> list[str]:
    """Return the names of all our types that a fitted model can hold, for skops and MLflow.

    They are plain data and estimators, so building one runs nothing from the file.

    Examples
    --------
    >>> "skcopula.discriminant._classifier.CODAClassifier" in trusted_types()
    True
    """
    return sorted(f"{cls.__module__}.{cls.__name__}" for cls in map(class_named, CLASSES))


def name_of(cls: type) -> str | None:
    """Return what a file calls a class, or None if it is not ours; a subclass is not."""
    namesakes = (name for name, place in CLASSES.items() if place.endswith(f":{cls.__name__}"))
    return next((name for name in namesakes if class_named(name) is cls), None)
