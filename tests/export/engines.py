"""Run each export in its own engine. The tests and the benchmark share these."""

import os
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

from skcopula.export import to_onnx, to_pmml, to_sql


def is_text(column):
    return not pd.api.types.is_numeric_dtype(column)


def onnx_session(model):
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(to_onnx(model).SerializeToString(), options)


def onnx_feed(session, X):
    def column(own):
        if own.type == "tensor(string)":
            return X[[own.name]].astype(object).fillna("").astype(str).to_numpy(dtype=object)
        return X[[own.name]].to_numpy(dtype=float)

    return {own.name: column(own) for own in session.get_inputs()}


def run_onnx(model, X):
    session = onnx_session(model)
    return session.run(["probabilities"], onnx_feed(session, X))[0]


def connect(dialect):
    if dialect == "sqlite":
        return sqlite3.connect(":memory:")
    if dialect == "duckdb":
        import duckdb

        return duckdb.connect()
    import psycopg

    return psycopg.connect(os.environ["SKCOPULA_POSTGRES"], cursor_factory=psycopg.RawCursor)


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def run_sql(card, X, dialect, table="applicants", keeps_nan=False):
    """Return the query's result, in the order of X."""
    types = {"b": "BOOLEAN", "i": "BIGINT", "f": "DOUBLE PRECISION"}
    X = X.assign(line=np.arange(len(X)))
    columns = ", ".join(f"{quoted(name)} {types.get(X[name].dtype.kind, 'TEXT')}" for name in X)
    cells = X.astype(object).where(X.notna(), None)
    if keeps_nan:
        cells = cells.assign(**{n: X[n].astype(object) for n in X if not is_text(X[n])})
    marks = ", ".join("?" if dialect == "sqlite" else f"${k + 1}" for k in range(X.shape[1]))
    with closing(connect(dialect)) as connection:
        cursor = connection.cursor()
        cursor.execute(f"CREATE TEMPORARY TABLE {quoted(table)} ({columns})")
        cursor.executemany(
            f"INSERT INTO {quoted(table)} VALUES ({marks})", cells.to_numpy().tolist()
        )
        cursor.execute(to_sql(card, table, dialect=dialect))
        result = pd.DataFrame(cursor.fetchall(), columns=[own[0] for own in cursor.description])
    return result.sort_values("line")


def run_pmml(card, X):
    from pypmml import Model

    model = Model.fromString(to_pmml(card))
    rows = X[card.factors_].astype(object)
    # One row at a time, since pypmml passes a whole frame as JSON, with only ten digits.
    records = ({name: v for name, v in row.items() if not pd.isna(v)} for _, row in rows.iterrows())
    return pd.DataFrame([dict(model.predict(record)) for record in records])


def hard_rows(model, X, n_rows, codes=(), seed=0):
    """Return rows with gaps, infinities, codes, unseen categories, and values on and by edges."""
    rng = np.random.default_rng(seed)
    table = model.term_table()
    rows = X.sample(n_rows, replace=True, random_state=seed).reset_index(drop=True)
    for name in X:
        if is_text(X[name]):
            rows[name], hard = rows[name].astype(object), np.array([None, "unseen"])
        else:
            edges = table.loc[table["axis"] == name, "lower"].to_numpy()
            edges = rng.permutation(edges[np.isfinite(edges)])[:6]
            special = [np.nan, np.nan, np.inf, -np.inf, 1e308, *codes]
            rows[name] = rows[name].astype(float)
            hard = np.concatenate([edges, np.nextafter(edges, -np.inf), special])
        is_hard = rng.random(n_rows) < 0.3
        rows.loc[is_hard, name] = rng.choice(hard, is_hard.sum())
    rows.iloc[0] = np.nan
    return rows
