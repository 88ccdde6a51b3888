"""Compiled loops over (n_columns, n_rows) arrays. Unsigned indices spare numba a sign test."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats, Ints

NO_LEVEL = -(2**15)
_BLOCK = 1024


@compiled
def interpolate(values: Floats, knots: Floats, heights: Floats, starts: Ints) -> Ints:
    """Return each value's rounded height on its column's broken line; NO_LEVEL for NaN."""
    levels = np.full(values.shape, NO_LEVEL, dtype=np.int16)
    below = np.empty(_BLOCK, dtype=np.uint64)
    for j in range(len(values)):
        x, y = knots[starts[j] : starts[j + 1]], heights[starts[j] : starts[j + 1]]
        for start in range(0, values.shape[1] if len(x) else 0, _BLOCK):
            block, out = values[j, start : start + _BLOCK], levels[j, start : start + _BLOCK]
            # All rows take each step of the bisection together, so that none waits on a branch.
            below[:] = 0
            span = len(x) - 1
            while span > 1:
                half = np.uint64(span // 2)
                for i in range(len(block)):
                    below[i] += half * np.uint64(x[below[i] + half] <= block[i])
                span -= span // 2
            for i in range(len(block)):
                if not np.isnan(block[i]):
                    k, after = below[i], below[i] + np.uint64(1)
                    share = min(max((block[i] - x[k]) / (x[after] - x[k]), 0.0), 1.0)
                    out[i] = np.rint(y[k] + share * (y[after] - y[k]))
    return levels


@compiled
def turned_edges(
    levels: Ints, pairs: Ints, signs: Ints, weights: Floats, probabilities: Floats
) -> Ints:
    """Return where the mid-rank of each pair's sum, then difference, reaches each probability."""
    edges = np.full((len(pairs), 2, len(probabilities)), 2**15 - 1, dtype=np.int16)
    mass = np.zeros(2**16)
    for p in range(len(pairs)):
        first, second = levels[pairs[p, 0]], levels[pairs[p, 1]]
        for axis in range(2):
            sign = signs[p] * (1 - 2 * axis)
            total, low, high = 0.0, 2**16, 0
            for i in range(len(weights)):
                if first[i] != NO_LEVEL and second[i] != NO_LEVEL:
                    place = first[i] + sign * second[i] + 2**15
                    mass[np.uint64(place)] += weights[i]
                    total, low, high = total + weights[i], min(low, place), max(high, place)
            passed, k = 0.0, 0
            for place in range(low, high + 2):
                here = mass[np.uint64(place)]
                while k < len(probabilities) and passed + here / 2 >= probabilities[k] * total:
                    edges[p, axis, k] = place - 2**15
                    k += 1
                passed += here
            mass[low : high + 1] = 0
    return edges


@compiled
def _count_edges_below(values: Ints, edges: Ints, counts: Ints) -> None:
    # With 16-bit integers, comparing against every edge at once beats a bisection.
    counts[:] = 0
    for edge in edges:
        for i in range(len(values)):
            counts[i] += np.int16(values[i] >= edge)


@compiled
def turned_cells(
    levels: Ints, pairs: Ints, signs: Ints, edges: Ints, n_fine: int, coarseness: int
) -> Ints:
    """Return each pair's cell in its coarse grid, then the first `n_fine` pairs' differences."""
    n_edges = edges.shape[2]
    width = (n_edges + 1) // coarseness + 1
    cells = np.empty((len(pairs) + n_fine, levels.shape[1]), dtype=np.int16)
    turned, counts = np.empty(_BLOCK, dtype=np.int16), np.empty(_BLOCK, dtype=np.int16)
    for p in range(len(pairs)):
        for start in range(0, levels.shape[1], _BLOCK):
            stop = start + _BLOCK
            first, second = levels[pairs[p, 0], start:stop], levels[pairs[p, 1], start:stop]
            out = cells[p, start:stop]
            n = len(out)
            out[:] = 0
            for axis in range(2):
                sign = np.int16(signs[p] * (1 - 2 * axis))
                for i in range(n):
                    turned[i] = first[i] + sign * second[i]
                _count_edges_below(turned[:n], edges[p, axis, coarseness - 1 :: coarseness], counts)
                for i in range(n):
                    is_gap = (first[i] == NO_LEVEL) | (second[i] == NO_LEVEL)
                    out[i] = out[i] * width + (width - 1 if is_gap else counts[i])
            if p < n_fine:
                fine = cells[len(pairs) + p, start:stop]
                _count_edges_below(turned[:n], edges[p, 1, ::1], counts)
                for i in range(n):
                    fine[i] = n_edges + 1 if out[i] == width * width - 1 else counts[i]
    return cells


@compiled
def count(cells: Ints, starts: Ints, rows: Ints, weights: Floats) -> Floats:
    """Add up the weights of some rows in each cell of tables that lie end to end."""
    totals = np.zeros(starts[-1])
    for t in range(len(cells)):
        table, column = totals[starts[t] : starts[t + 1]], cells[t]
        for i in range(len(rows)):
            table[np.uint64(column[np.uint64(rows[i])])] += weights[i]
    return totals


@compiled
def look_up(cells: Ints, starts: Ints, tables: Floats, out: Floats) -> None:
    """Write each row's entry in each table to `out`."""
    for t in range(len(cells)):
        table, column, entries = tables[starts[t] : starts[t + 1]], cells[t], out[t]
        for i in range(len(column)):
            entries[i] = table[np.uint64(column[i])]


@compiled
def add_up(cells: Ints, starts: Ints, tables: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of each row's entries in the tables."""
    total = np.zeros(cells.shape[1])
    for t in range(len(cells)):
        table, column, weight = tables[starts[t] : starts[t + 1]], cells[t], weights[t]
        for i in range(len(column)):
            total[i] += weight * table[np.uint64(column[i])]
    return total


@compiled
def look_up_rows(cells: Ints, columns: Ints, tables: Ints) -> Ints:
    """Return some columns' entries, as (n_rows, n_columns); the last entry serves all beyond it."""
    out = np.empty((cells.shape[1], len(columns)), dtype=np.int16)
    last = tables.shape[1] - 1
    for j in range(len(columns)):
        table, column = tables[j], cells[columns[j]]
        for i in range(len(column)):
            out[i, j] = table[np.uint64(min(column[i], last))]
    return out


@compiled
def look_up_and_add(places: Ints, values: Floats, addends: Floats) -> tuple[Floats, Floats]:
    """Return `values[places]` and `addends[places].sum(axis=1)`, for (n_rows, n_columns)."""
    out, totals = np.empty(places.shape), np.empty(len(places))
    for i in range(len(places)):
        total = 0.0
        for j in range(places.shape[1]):
            out[i, j] = values[np.uint64(places[i, j])]
            total += addends[np.uint64(places[i, j])]
        totals[i] = total
    return out, totals
