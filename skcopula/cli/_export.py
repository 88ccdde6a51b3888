"""`skcopula export`: a saved classifier as ONNX, SQL, PMML or a table."""

import io
import sys
from typing import Any

from skcopula._scoring import ScoringClassifier
from skcopula.cli._csv import write_csv
from skcopula.cli._request import Options, UsageError, about, tell
from skcopula.discriminant import ScorecardClassifier
from skcopula.export import to_onnx, to_pmml, to_sql
from skcopula.io import FileError, load, replacing

_USUAL_TABLE, _USUAL_DIALECT = "borrowers", "postgresql"


def run(options: Options) -> None:
    for name in ("table", "schema", "dialect"):
        if getattr(options, name) and options.to != "sql":
            raise UsageError(f"--{name} needs --to sql.")
    if options.to == "onnx" and not options.output and sys.stdout.isatty():
        raise UsageError("ONNX is not text: name a file with --output MODEL.onnx.")
    with about(options.model):
        model = load(options.model)
        if not (isinstance(model, ScoringClassifier) and hasattr(model, "classes_")):
            raise FileError(
                f"This {type(model).__name__} is not a fitted CODA or scorecard. `skcopula fit "
                "--save` makes one."
            )
    if options.to in ("sql", "pmml") and not isinstance(model, ScorecardClassifier):
        raise UsageError(
            f"--to {options.to} takes a scorecard, which `skcopula fit --scorecard` makes. For "
            "this model, use --to onnx or --to csv."
        )
    content = _content(model, options)
    if options.output:
        with replacing(options.output) as file:
            file.write(content)
    else:
        sys.stdout.buffer.write(content)


def _content(model: Any, options: Options) -> bytes:
    if options.to == "onnx":
        return to_onnx(model).SerializeToString()
    if options.to == "pmml":
        return to_pmml(model).encode()
    if options.to == "sql":
        table, dialect = options.table or _USUAL_TABLE, options.dialect or _USUAL_DIALECT
        query = to_sql(model, [*filter(None, [options.schema]), table], dialect=dialect)
        if not (options.table and options.dialect):
            tell("note", f"The query is for {dialect} (--dialect), on the table {table} (--table).")
        return query.encode()
    file = io.BytesIO()
    if isinstance(model, ScorecardClassifier):
        scale = {name: getattr(model, name) for name in ("base_points", "base_odds", "pdo")}
        write_csv([model.summary().assign(**scale)], file)
    else:
        write_csv([model.term_table()], file)
    return file.getvalue()
