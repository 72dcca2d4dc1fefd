#!/bin/sh
# Holds imported networks to the load flow of PYPOWER and the fault currents of OpenDSS.
set -eu
exec python tests/networks/against_peers.py
