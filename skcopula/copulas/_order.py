"""The order of a D-vine: the path through all columns with the greatest sum of edge weights."""

import numpy as np

from skcopula._typing import Floats, Ints

EXACT_UP_TO = 12
_N_STARTS = 16
_LEAST_GAIN = 1e-12


def heaviest_path(weights: Floats) -> tuple[int, ...]:
    """Return the best path for symmetric weights (d, d): exact up to a dozen columns."""
    if len(weights) <= EXACT_UP_TO:
        path = _exact_path(weights)
    else:
        starts = np.argsort(weights.sum(axis=0), kind="stable")[:_N_STARTS]
        paths = [_improve(_greedy_path(weights, start), weights) for start in starts]
        path = max(paths, key=lambda path: weights[path[:-1], path[1:]].sum())
    return tuple(map(int, path if path[0] < path[-1] else path[::-1]))


def _exact_path(weights: Floats) -> Ints:
    """Held and Karp's recursion: the best path through each subset that ends at each column."""
    columns, subsets = np.arange(len(weights)), np.arange(2 ** len(weights))
    best = np.full((len(subsets), len(columns)), -np.inf)
    best[1 << columns, columns] = 0
    for size in range(2, len(columns) + 1):
        layer = subsets[np.bitwise_count(subsets) == size]
        for end in columns:
            members = layer[(layer >> end) & 1 == 1]
            best[members, end] = (best[members ^ (1 << end)] + weights[end]).max(axis=1)

    subset, path = subsets[-1], [best[-1].argmax()]
    while subset := subset ^ (1 << path[-1]):
        path.append((best[subset] + weights[path[-1]]).argmax())
    return np.array(path)


def _greedy_path(weights: Floats, start: int) -> Ints:
    path, free = [start], np.arange(len(weights)) != start
    while free.any():
        path.append(int(np.where(free, weights[path[-1]], -np.inf).argmax()))
        free[path[-1]] = False
    return np.array(path)


def _improve(path: Ints, weights: Floats) -> Ints:
    """Reverse a stretch, or move a short one elsewhere, for as long as that gains."""
    # A weightless extra stop closes the path into a tour, whose ends need no special case.
    weights, tour = np.pad(weights, (0, 1)), np.append(path, len(path))
    while True:
        ordered = weights[np.ix_(tour, tour)]
        moves = [_reversal(tour, ordered), *(_relocation(tour, ordered, n) for n in (1, 2, 3))]
        gain, better = max(moves, key=lambda move: move[0])
        if gain < _LEAST_GAIN:
            return np.roll(tour, -tour.argmax())[1:]
        tour = better


def _reversal(tour: Ints, weights: Floats) -> tuple[float, Ints]:
    """The best tour that reverses the stretch after stop i up to stop j, and its gain."""
    edges = np.diagonal(np.roll(weights, -1, axis=1))
    gains = np.triu(weights + np.roll(weights, (-1, -1), axis=(0, 1)) - edges - edges[:, None], 2)
    i, j = np.unravel_index(gains.argmax(), gains.shape)
    return gains[i, j], np.concatenate([tour[: i + 1], tour[j:i:-1], tour[j + 1 :]])


def _relocation(tour: Ints, weights: Floats, length: int) -> tuple[float, Ints]:
    """The best tour that moves `length` stops from stop i to after stop j, with its gain."""
    n = len(tour)
    stops = np.arange(n)
    last, edges = (stops + length - 1) % n, weights[stops, (stops + 1) % n]
    closing = weights[stops - 1, (last + 1) % n] - edges[stops - 1] - edges[last]
    forward = weights + np.roll(weights[last], -1, axis=1)
    backward = weights[last] + np.roll(weights, -1, axis=1)
    gains = closing[:, None] + np.maximum(forward, backward) - edges
    gains[(stops - stops[:, None] + 1) % n <= length] = 0
    i, j = np.unravel_index(gains.argmax(), gains.shape)
    rolled, cut = np.roll(tour, -i), (j - i) % n + 1
    moved = rolled[:length][:: 1 if forward[i, j] >= backward[i, j] else -1]
    return gains[i, j], np.concatenate([rolled[length:cut], moved, rolled[cut:]])
