"""Pictures of modes."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .modes import Modes

_MARKERS = "osD^v<>phP*X"


def spectrum(modes: Modes, ax: Axes | None = None) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    place = modes.wavelength if modes.unit else modes.k.real
    name, labels = ("l", modes.l) if np.any(modes.l >= 0) else ("m", modes.m)
    values = np.unique(labels)
    shown = np.isfinite(modes.q) & (modes.q != 0)
    if 1 < values.size <= len(_MARKERS):
        for value, marker in zip(values, _MARKERS, strict=False):
            mine = shown & (labels == value)
            ax.plot(place[mine], abs(modes.q[mine]), marker, label=f"${name}={value}$")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        ax.plot(place[shown], abs(modes.q[shown]), "o")
    ax.set_xlabel(f"wavelength ({modes.unit.replace('u', 'µ')})" if modes.unit else r"Re $k$")
    ax.set(yscale="log", ylabel="$Q$" if np.all(modes.q >= 0) else "$|Q|$")
    return ax
