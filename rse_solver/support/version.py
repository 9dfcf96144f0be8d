"""The version of the installed package."""

from importlib.metadata import PackageNotFoundError, version

DISTRIBUTION = "resonant-state-expansion"

try:
    VERSION = version(DISTRIBUTION)
except PackageNotFoundError:  # a checkout that is not installed
    VERSION = "unknown"
