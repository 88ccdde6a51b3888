"""`skcopula score`: a saved classifier on a file of any length, a block at a time."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import default_label, find_name, name_key, names_an_identifier
from skcopula._messages import warn
from skcopula._progress import show_progress
from skcopula._scoring import ScoringClassifier, scoring_model
from skcopula._spelling import listing, quote
from skcopula._typing import Floats
from skcopula.cli._categories import Categories
from skcopula.cli._csv import write_csv
from skcopula.cli._monitor import Backtest, FactorDrift, Findings, grade_drift
from skcopula.cli._output import as_json, write_report
from skcopula.cli._request import Options, UsageError, about
from skcopula.cli._result import Result, Table, percent
from skcopula.cli._validation import parse_scale
from skcopula.discriminant import ScorecardClassifier
from skcopula.io import FileError, TableReader, load, match_names, open_table, replacing

_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".parquet", ".json", ".tsv", ".gz", ".zip")
_USUAL_TARGETS = "default defaulted bad bankrupt"


def run(options: Options) -> Result | None:
    """Write the scores; return a summary if they went to a file."""
    if options.output and options.output.suffix.lower() in _OTHER_FORMATS:
        raise UsageError(f"--output {options.output}: scores are written as CSV; name it so.")
    scorer = Scorer(options)
    if options.output:
        with replacing(options.output) as file:
            write_csv(scorer.blocks(), file)
        return scorer.conclude()
    if options.json:
        result = _write_json(scorer, options.warnings)
    else:
        write_csv(scorer.blocks(), sys.stdout.buffer)
        result = scorer.conclude()
    write_report(result, options)
    return None


class Scorer:
    """Scores the blocks of a file, and keeps the totals."""

    def __init__(self, options: Options) -> None:
        self.options, self.scale = options, parse_scale(options.grades)
        with about(options.model):
            self.model = load(options.model)
            if not (hasattr(self.model, "predict_proba") and hasattr(self.model, "classes_")):
                raise FileError(
                    f"This {type(self.model).__name__} is not a fitted classifier. "
                    "`skcopula fit --save` makes one."
                )
        self.model.set_params(n_jobs=options.jobs)
        classes = self.model.classes_
        label = (
            self.model.pos_label_ if hasattr(self.model, "pos_label_") else default_label(classes)
        )
        self.positive = classes.tolist().index(label)
        # A scorecard needs only the columns that are on the card.
        self.needed = list(range(self.model.n_features_in_))
        self.profile, self.drift, known = None, None, {}
        self.backtest: Backtest | None = None
        if isinstance(self.model, ScoringClassifier):
            scoring, self.profile = scoring_model(self.model)
            if scoring.card is not None and hasattr(self.model, "feature_names_in_"):
                self.needed = sorted(scoring.used_columns)
            self.drift = FactorDrift(scoring, self.profile, self.needed)
            categories = (scoring.encoder.schema.categories[j] for j in self.needed)
            known = {k: words for k, words in enumerate(categories) if words is not None}
        self.categories = Categories(known, options.missing or [])
        self.totals = np.zeros((2, len(self.scale.upper_bounds)))  # rows and PDs, by grade

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Yield the scores of each block, beside the columns that are not factors."""
        path = self.options.file
        with about(path), open_table(path, streamed=True, **self.options.reading) as reader:
            factors, others = self._assign_columns(reader)
            for block in reader:
                scores = self._score(block[factors])
                if self.backtest:
                    self.backtest.observe(block[self.backtest.target], scores["pd"].to_numpy())
                carried = block[others].set_axis(_apart(others, ["row", *scores]), axis=1)
                yield pd.concat([carried, scores], axis=1).reset_index(names="row")
                show_progress(f"Rows: {self.totals[0].sum():,.0f}")
        show_progress(f"Rows: {self.totals[0].sum():,.0f}", is_last=True)

    def _assign_columns(self, reader: TableReader) -> tuple[list[str], list[str]]:
        """Tell the reader what each column holds; return the factors' names and the others'."""
        if hasattr(self.model, "feature_names_in_"):
            factors = _match_factors(
                self.model.feature_names_in_[self.needed].tolist(), reader.names
            )
        else:
            outcome = self.options.target and match_names([self.options.target], reader.names)[0]
            factors = [n for n in reader.names if not (names_an_identifier(n) or n == outcome)]
            if len(factors) != self.model.n_features_in_:
                raise FileError(
                    f"The model was fitted on {self.model.n_features_in_} columns without names, "
                    f"so the file must hold just those, in order. It has {listing(factors)}."
                )
            warn("The model has no column names: they go by position.")
        others = [name for name in reader.names if name not in factors]
        reader.expect(factors, "number")
        reader.expect([*others, *(factors[j] for j in self.categories.positions)], "verbatim")
        if (target := self._target(others)) is not None:
            self.backtest = Backtest(target, *self._labels())
        return factors, others

    def _target(self, names: list[str]) -> str | None:
        """Return the column of outcomes. Unless one is named, only a report looks for it."""
        if self.options.target:
            return match_names([self.options.target], names)[0]
        learnt = self.profile.target if self.profile else None
        usual = f"{name_key(learnt or '')} {_USUAL_TARGETS}"
        return find_name(usual, names) if self.options.report else None

    def _labels(self) -> tuple[list[str], list[str] | None]:
        """Return the labels of default, and those of the sound borrowers unless all others are."""
        if self.options.positive:
            return self.options.positive, None
        if self.profile and self.profile.positive:
            return self.profile.positive, self.profile.negative
        labels = list(map(str, self.model.classes_))
        return [labels.pop(self.positive)], labels

    def _score(self, block: pd.DataFrame) -> pd.DataFrame:
        X = self.categories.respell(block)
        if self.drift:
            self.drift.observe(X)
        X = X.set_axis(self.needed, axis=1).reindex(columns=range(self.model.n_features_in_))
        X = X.set_axis(getattr(self.model, "feature_names_in_", X.columns), axis=1)
        pds = self.model.predict_proba(X)[:, self.positive]
        grades = self.scale.grade(pds)
        self.totals += [np.bincount(grades.codes, w, self.totals.shape[1]) for w in (None, pds)]
        scores = pd.DataFrame({"pd": pds, "grade": grades}, block.index)
        if isinstance(self.model, ScorecardClassifier):
            scores.insert(0, "points", self.model.points(X))
        if self.options.reasons and isinstance(self.model, ScoringClassifier):
            return scores.join(_reason_columns(self.model, X, self.options.reasons))
        return scores

    def conclude(self) -> Result:
        """Warn of drift, and sum up."""
        counts, sums = self.totals
        n_rows, mean = int(counts.sum()), sums.sum() / counts.sum()
        frame = self.scale.summary().assign(
            rows=counts.astype(int), pd=sums / np.where(counts > 0, counts, np.nan)
        )
        shown: dict[str, Any] = {
            "upper": ("Up to", percent),
            "rows": ("Rows", "{:,}".format),
            "pd": ("Mean PD", percent),
        }
        remarks, tables = self._monitor(counts)
        self.categories.warn_of_unseen()
        place = f" The scores are in {self.options.output}." * bool(self.options.output)
        return Result(
            title=f"Scores of {self.options.file.name}",
            answer=[f"The mean PD of the {n_rows:,} rows is {percent(mean)}.{place}", *remarks],
            tables={"grades": Table("Rows by grade", frame, shown), **tables},
            facts={"rows": n_rows, "mean_pd": mean},
            settings=self.options.chosen("model file output reasons grades target positive"),
        )

    def _monitor(self, counts: Floats) -> Findings:
        findings = []
        if self.profile and self.drift:
            findings += [
                grade_drift(counts, self.profile.outcomes, self.scale),
                self.drift.conclude(),
            ]
        if self.backtest:
            profile = self.profile
            development = (profile.validation or profile.outcomes) if profile else None
            with about(self.options.file):
                findings.append(self.backtest.conclude(development, self.scale))
        elif self.options.report:
            findings.append((["No outcomes were found. If the file has them, pass --target."], {}))
        remarks = [sentence for sentences, _ in findings for sentence in sentences]
        return remarks, {key: table for _, tables in findings for key, table in tables.items()}


def _reason_columns(model: ScoringClassifier, X: pd.DataFrame, n_reasons: int) -> pd.DataFrame:
    """Return each row's adverse factors, and then their sentences; "" where there are fewer."""
    reasons = model.reasons(X.reset_index(drop=True), n_reasons)
    cells = np.full((len(X), 2, n_reasons), "", dtype=object)
    cells[reasons["row"], :, reasons["rank"] - 1] = reasons[["factor", "reason"]]
    names = [f"{kind}_{k + 1}" for kind in ("reason", "explanation") for k in range(n_reasons)]
    return pd.DataFrame(cells.reshape(len(X), -1), X.index, names)


def _match_factors(wanted: list[str], names: list[str]) -> list[str]:
    """Return the file's name for each factor; `x1.1` must not stand in for a missing `x11` too."""
    taken: dict[str, str] = {}
    for factor, name in zip(wanted, match_names(wanted, names), strict=True):
        if (other := taken.setdefault(name, factor)) != factor:
            raise FileError(
                f"The model needs both {quote(other)} and {quote(factor)}, but the file has only "
                f"{quote(name)}."
            )
    return list(taken)


def _apart(names: list[str], ours: list[str]) -> list[str]:
    """Rename the file's columns that are named like ours, such as last year's `pd`."""
    taken = {*names, *ours}

    def free(name: str) -> str:
        return free(f"{name}_input") if name in taken else name

    return [free(name) if name in ours else name for name in names]


def _write_json(scorer: Scorer, told: list[str]) -> Result:
    """Stream one document: the rows under "scores", and then the summary."""
    for i, block in enumerate(scorer.blocks()):
        rows = block.astype(object).where(block.notna(), None).to_dict("records")
        print(",\n" if i else '{"scores": [\n', ",\n".join(map(json.dumps, rows)), sep="", end="")
    result = scorer.conclude()
    print("\n],", json.dumps(as_json(result, told), indent=2).removeprefix("{"))
    return result
