"""Progress bars for someone who is watching, and silence otherwise."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

_DELAY = 2.0  # seconds before a bar appears
_TICK = 0.5
_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def watched() -> bool:
    """Whether stderr is a terminal or a notebook with a person at it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if kernel := getattr(shell, "kernel", None):
        # Jupyter's front ends offer a keyboard; nbval, papermill and nbconvert do not.
        with suppress(AttributeError, KeyError):
            return bool(kernel.get_parent("shell")["content"]["allow_stdin"])
        return False
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def ticking(action: Callable[[], object]) -> Iterator[None]:
    """Repeat `action` in the background, to keep a clock moving during a long step."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(_TICK):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar, whose estimate goes by the share of `total` done.

    Under `rse figures` the bar goes to the file RSE_PROGRESS_FILE, for the terminal to show.
    """
    relay = os.environ.get("RSE_PROGRESS_FILE")
    if not (total > 0 and (relay or watched())):
        yield lambda amount: None
        return
    done = 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done = min(done + amount, total)

    def draw() -> None:
        meter.update(done - meter.n)
        if relay and meter.format_dict["elapsed"] >= _DELAY:
            Path(relay).write_text(str(meter), encoding="utf-8")

    meter = tqdm(
        desc=label,
        total=total,
        bar_format=_FORMAT.replace("|{bar}|", "") if relay else _FORMAT,
        delay=float("inf") if relay else _DELAY,
        leave=False,
        miniters=0,
        smoothing=0,
    )
    try:
        with meter, ticking(draw):
            yield advance
    finally:
        if relay:
            Path(relay).write_text("")
