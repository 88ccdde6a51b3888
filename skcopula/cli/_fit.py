"""`skcopula fit`: one model, cross-validated, saved and documented."""

import re
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skcopula._messages import warn
from skcopula._scoring import record_validation
from skcopula._spelling import listing, quote
from skcopula.cli._borrowers import Borrowers, read_borrowers
from skcopula.cli._document import Development, model_document
from skcopula.cli._request import Options, UsageError, about, tell
from skcopula.cli._result import Result
from skcopula.cli._validation import parse_scale
from skcopula.discriminant import CODAClassifier, ScorecardClassifier
from skcopula.io import match_names, save
from skcopula.metrics import Outcomes
from skcopula.model_selection import run_comparison

_CARD_OPTIONS = ("max_factors", "max_bins", "base_points", "base_odds", "pdo")
_DIRECTIONS = {"up": 1, "+1": 1, "1": 1, "+": 1, "down": -1, "-1": -1, "-": -1}
# Such a date is not when the borrower was rated, or is known only with the outcome.
_NOT_A_PERIOD = re.compile("birth|dob|found|incorp|matur|default|clos|last|next|due", re.IGNORECASE)


def run(options: Options) -> Result:
    scale = parse_scale(options.grades)
    borrowers = read_borrowers(options)
    X, target = borrowers.X, borrowers.target
    defaulted = target.defaulted
    with about(options.file):
        template, segments = _model(options, X), _segments(options, borrowers)
    date, time = _dates(options, borrowers)
    steps, n_steps = count(1), 3 + (date is not None)

    def begin(step: str) -> None:
        tell(f"step {next(steps)} of {n_steps}", step)

    def held_out_pds(time: Any) -> pd.Series:
        arguments = options.folds, borrowers.groups, time
        settings = {"n_jobs": options.jobs, "random_state": options.seed, "verbose": 1}
        return run_comparison(X, defaulted, [template], *arguments, **settings).pds.iloc[:, 0]

    begin(f"fitting on all {len(X):,} rows")
    model = clone(template).set_params(n_jobs=options.jobs)
    model.fit(X, defaulted.astype(int), groups=borrowers.groups).set_params(n_jobs=None)
    begin("cross-validating")
    out_of_fold, out_of_time = held_out_pds(None), None
    if date is not None:
        begin(f"testing out of time, by {quote(date)}")
        try:
            out_of_time = held_out_pds(time)
        except ValueError as error:
            warn(f"No test out of time could be made by {quote(date)}. {error}")

    begin("describing the model")
    outcomes = Outcomes.of(out_of_fold.to_numpy(), defaulted, np.ones(len(X)), is_held_out=True)
    record_validation(model, outcomes, options.target, target.positive, target.negative)
    development = Development(
        model, borrowers, defaulted, out_of_fold, out_of_time, date, segments, scale
    )
    result = model_document(development, options)
    if options.save:
        save(model, options.save)
    return result


def _model(options: Options, X: pd.DataFrame) -> Any:
    card = {name: value for name in _CARD_OPTIONS if (value := getattr(options, name)) is not None}
    if card and not options.scorecard:
        raise UsageError(f"--{next(iter(card)).replace('_', '-')} needs --scorecard.")
    shared: dict[str, Any] = {
        "monotonic_cst": _directions(options.monotone or [], X) or None,
        "special_codes": _codes(options.special_code or [], X) or None,
        "random_state": options.seed,
    }
    return ScorecardClassifier(**shared, **card) if options.scorecard else CODAClassifier(**shared)


def _numeric_factor(name: str, X: pd.DataFrame, flag: str) -> str:
    (found,) = match_names([name], list(X))
    if not pd.api.types.is_numeric_dtype(X[found]):
        raise UsageError(f"{flag} needs a column of numbers, but {quote(found)} holds text.")
    return found


def _directions(given: list[str], X: pd.DataFrame) -> dict[str, int]:
    directions = {}
    for name, _, word in (text.rpartition("=") for text in given):
        if not name or word.lower() not in _DIRECTIONS:
            raise UsageError(
                "--monotone needs a column and the way that the PD goes, as in debt=up or age=down."
            )
        directions[_numeric_factor(name, X, "--monotone")] = _DIRECTIONS[word.lower()]
    return directions


def _codes(given: list[str], X: pd.DataFrame) -> dict[str, list[float]]:
    codes: dict[str, list[float]] = {}
    for name, _, number in (text.rpartition("=") for text in given):
        code = float(pd.to_numeric(number, errors="coerce"))
        if not np.isfinite(code):
            raise UsageError("--special-code needs one number, as in -9, or age=-9 for one column.")
        columns = (
            [_numeric_factor(name, X, "--special-code")] if name else X.select_dtypes("number")
        )
        if not any((X[column] == code).any() for column in columns):
            place = quote(name) if name else "any factor"
            warn(
                f"The special code {number} does not occur in {place}.",
            )
        for column in columns:
            codes.setdefault(column, []).append(code)
    return codes


def _segments(options: Options, borrowers: Borrowers) -> pd.Series | None:
    if options.segment is None:
        return None
    (name,) = match_names([options.segment], [*borrowers.others, *borrowers.X])
    return (borrowers.X if name in borrowers.X else borrowers.others)[name]


def _dates(options: Options, borrowers: Borrowers) -> tuple[str | None, Any]:
    """Return the name and the values of the column by which to test out of time, if any."""
    if options.time:
        return options.time, borrowers.time
    dates = borrowers.others.select_dtypes("datetime")
    usable = [
        name for name in dates if not _NOT_A_PERIOD.search(name) and dates[name].notna().all()
    ]
    if len(usable) == 1:
        return usable[0], dates[usable[0]].to_numpy()
    if len(dates.columns):
        warn(
            f"No test out of time is made. For one, name the date of rating among "
            f"{listing(dates)} with --time.",
        )
    return None, None
