"""What all pictures share. Matplotlib takes half a second to import, so it waits for the first."""

from typing import Any


def axes(ax: Any, **options: Any) -> Any:
    """These axes, or new ones."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained", subplot_kw=options)[1]


def symbol(unit: str) -> str:
    return unit.replace("u", "µ")


def label(quantity: str, unit: str | None) -> str:
    return f"{quantity} ({symbol(unit)})" if unit else quantity
