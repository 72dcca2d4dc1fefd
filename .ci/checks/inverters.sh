#!/bin/sh
# Holds the inverters to SciPy's integration of their documented equations.
set -eu
exec python tests/inverters/against_scipy.py
