"""The complex coordinate of the perfectly matched layer (PML)."""

import ngsolve as ng
import numpy as np


def stretch(t: ng.CF, depth: float, slope: float, angle: float) -> tuple[ng.CF, ng.CF]:
    """Complex path exp(i angle) c (exp(beta t) - 1) and its derivative, for 0 < t < 1.

    It starts with the given slope and has the given length (depth > slope).
    """
    beta = 1.0
    for _ in range(60):
        beta = float(np.log1p(beta * depth / slope))
    phase = ng.CF(complex(np.exp(1j * np.radians(angle))))
    return phase * (slope / beta * (ng.exp(beta * t) - 1)), phase * (slope * ng.exp(beta * t))
