"""The bodies that the benchmarks solve, most of which have a file in data/reference.

`DEVICES` holds every `Device` under the name of its reference file. A device is a body of
revolution in nm, described in a form that both `rse` and the finite-element programs can read. The
constants of the solver's error estimates were calibrated on all devices except those of
`VALIDATION` and `LAYERED_VALIDATION`.

Importing this package does not import `rse`, so that the finite elements stay independent of it.
"""

from .dispersive import DISPERSIVE
from .inhomogeneous import INHOMOGENEOUS
from .large import LARGE
from .layered import LAYERED
from .layered_validation import LAYERED_VALIDATION
from .rounded import ROUNDED
from .substrates import STANDING
from .validation import VALIDATION

ON_LAYERS = LAYERED | LAYERED_VALIDATION  # Each of these is a `LayeredDevice`.
DEVICES = DISPERSIVE | INHOMOGENEOUS | ROUNDED | STANDING | LARGE | VALIDATION | ON_LAYERS
