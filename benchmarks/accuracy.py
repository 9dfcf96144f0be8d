"""`rse.solve` at its default tolerance against every reference, as a Markdown table.

python -m benchmarks.accuracy
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

import rse
from rse.compendium.verdicts import Reference

from .bodies import BODIES, COATED, CUBE, CYLINDER, QUARTER
from .run import row, table


def compared(modes, listed):
    """For each listed mode: true error, true over estimated error, and the same for Q."""
    k = np.array([complex(x["re"], x["im"]) for x in listed])
    assert len(modes) >= k.size, "a mode is missing"
    modes = modes[linear_sum_assignment(abs(k[:, None] - modes.k) ** 2)[1]]
    error, q_error = abs(modes.k - k), abs(modes.q + k.real / (2 * k.imag))
    return np.array(
        [error / abs(k), error / modes.error, q_error / modes.q, q_error / modes.q_error]
    )


def by_m(body, listed):
    listed, parts = [x for x in listed if x["re"] > -6 * x["im"]], []
    for m in sorted({x["m"] for x in listed}):
        own = [x for x in listed if x["m"] == m]
        ends = 0.99 * min(x["re"] for x in own), 1.001 * max(x["re"] for x in own)
        parts.append(compared(rse.solve(body, k=ends, m=m, min_q=2.9), own))
    return np.hstack(parts)


def results():
    for name, body in (BODIES | {"high_q": CYLINDER}).items():
        yield name, by_m(body, Reference.load(name).modes)
    coated = Reference.load("spheres", "coated").modes
    yield "coated sphere", compared(rse.solve(COATED, k=(0.1, 4), min_q=3), coated)
    quarter = Reference.load("quarter_sphere").modes
    yield "quarter_sphere", compared(rse.solve(QUARTER, k=(4.86, 5.07), min_q=100), quarter)
    cube = [x for x in Reference.load("cube").modes for _ in range(x["degeneracy"])]
    yield "cube", compared(rse.solve(CUBE, k=(1, 3), min_q=3), cube)
    prolate = [x for x in Reference.load("prolate").modes if -6 * x["im"] < x["re"] < 3]
    along_x = rse.solve(rse.Ellipsoid(size=(2, 1.2, 1.2), eps=6), k=(1, 3), min_q=3)
    yield "prolate, along x", compared(along_x, prolate + [x for x in prolate if x["m"]])


def report(name, values):
    error, ratio, q_error, q_ratio = values
    bars = f"{np.mean(ratio <= 1):.1%}", f"{np.median(ratio):.2f}", f"{ratio.max():.2f}"
    row(
        name,
        error.size,
        f"{error.max():.0e}",
        *bars,
        f"{q_error.max():.2%}",
        f"{q_ratio.max():.2f}",
    )


if __name__ == "__main__":
    ratio = "True / `error`"
    table(
        "Reference",
        "Modes",
        "Worst error of k",
        "Within `error`",
        f"{ratio}, median",
        f"{ratio}, worst",
        "Worst error of Q",
        "True / `q_error`, worst",
    )
    everything = []
    for name, values in results():
        report(name, values)
        everything.append(values)
    report("All", np.hstack(everything))
