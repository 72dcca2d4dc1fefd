#!/bin/sh
# Holds every paper's headline rows and fingerprints to its snapshot; moravej-2021 runs on a thinned grid.
set -eu
exec faultwave reproduce --quick
