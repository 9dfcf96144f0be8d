"""Write baseline.json: the plain expansion's eigenvalues for the eps = 9 cylinder.

python -m benchmarks.baseline.references [--out DIR]
"""

import argparse
from pathlib import Path

import numpy as np

from ..fem.records import REFERENCE, Record, entry, pair, save, tolerance
from .cylinder import resonances

EPS = 9.0
STATIC_RATIO = {"vsc": 3.276, "vc": 3.434}  # static cut-off over kmax: the paper's Table I, 2D
CASES = [  # m, parity, kmax, static set, highest Re k
    *[(1, 1, kmax, kind, 6) for kmax in (20, 41) for kind in ("vsc", "vc", "none", "exact")],
    (0, -1, 30, "vsc", 8),
    (7, 1, 30, "vsc", 8),
]


def case(m: int, parity: int, kmax: float, kind: str, high: float) -> Record:
    """One block at one cut-off. The error is the change under finer quadratures."""
    cut = round(kmax * STATIC_RATIO[kind], 6) if kind in STATIC_RATIO else None
    k, finer = (
        resonances(m, parity, kmax, kind, eps=EPS, kmax_static=cut, refine=refine)
        for refine in (1, 2)
    )
    listed = np.sort(k[(k.real > 1e-6) & (k.real < high) & (k.imag > -1.5)])
    return {
        "m": m,
        "parity": parity,
        "kmax": kmax,
        "static": kind,
        "kmax_static": cut,
        "n1": k.size,
        "selection": f"all eigenvalues with 0 < Re k < {high} and Im k > -1.5",
        "modes": [entry(x, max(abs(finer - x).min(), 1e-10)) for x in listed],
    }


def record() -> Record:
    """The contents of baseline.json."""
    cases = {}
    for m, parity, kmax, kind, high in CASES:
        one = case(m, parity, kmax, kind, high)
        name = f"m{m}_{'even' if parity == 1 else 'odd'}_kmax{kmax}_{kind}"
        cases[name] = {"tolerance": tolerance(one["modes"])} | one
    return {
        "provenance": "Values of a second, plain implementation of the expansion, "
        "benchmarks/baseline/cylinder.py: python -m benchmarks.baseline.references",
        "tolerance": max(one["tolerance"] for one in cases.values()),
        "geometry": {
            "shape": "cylinder",
            "radius": 0.5**0.5,
            "inner_radius": 0.0,
            "full_height": 2**0.5,
        },
        "eps": pair(EPS),
        "basis": {"radius": 1, "eps": EPS},
        "static": "'exact' is the complete static set, by surface charges",
        "error": "absolute: the change under finer quadratures, at least 1e-10. It leaves out the "
        "truncation of the basis: these are eigenvalues at the cut-offs, not true resonances",
        "cases": cases,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the plain expansion's baseline.json.")
    parser.add_argument("--out", type=Path, default=REFERENCE, metavar="DIR")
    save(parser.parse_args().out / "baseline.json", record())


if __name__ == "__main__":
    main()
