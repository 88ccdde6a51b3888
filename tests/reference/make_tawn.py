"""Write tawn.csv from the copula's distribution function alone; needs mpmath.

Run: python tests/reference/make_tawn.py
"""

from itertools import product
from pathlib import Path

import mpmath as mp

PARAMETERS = [(0.3, 0.8, 3), (1, 0.4, 12), (0.7, 1, 1.05), (0.002, 0.9, 2), (0.95, 0.9, 110)]
POINTS = [
    (0.3, 0.6),
    (0.6, 0.3),
    (0.5, 0.48),
    (1e-12, 1e-9),
    (1e-200, 0.5),
    (0.02, 1 - 1e-10),
    (1 - 1e-10, 0.02),
    (1 - 1e-12, 1 - 1e-9),
]


def values(parameters, point):
    """Return log c, and the logits of ∂C/∂u and ∂C/∂v, by finite differences."""
    psi_1, psi_2, theta = map(mp.mpf, parameters)

    def cdf(u, v):
        x, y = -mp.log(u), -mp.log(v)
        norm = ((psi_1 * x) ** theta + (psi_2 * y) ** theta) ** (1 / theta)
        return mp.exp(-(1 - psi_1) * x - (1 - psi_2) * y - norm)

    density, *conditionals = (mp.diff(cdf, point, order) for order in [(1, 1), (1, 0), (0, 1)])
    return [float(mp.log(density)), *(float(mp.log(h / (1 - h))) for h in conditionals)]


if __name__ == "__main__":
    lines = ["psi1,psi2,theta,u,v,logpdf,logit_h1,logit_h2"]
    for parameters, point in product(PARAMETERS, POINTS):
        with mp.workdps(400):
            row = values(parameters, point)
        with mp.workdps(800):
            assert row == values(parameters, point)
        lines.append(",".join(map(repr, [*parameters, *point, *row])))
    Path(__file__).with_name("tawn.csv").write_text("\n".join(lines) + "\n")
