#!/usr/bin/env bash
# Install Polewright into .venv, write the example data into out/, and fit the filter.
set -euo pipefail
source "$(dirname "$0")/setup.sh"

install_project
python examples/make_data.py out
polewright fit out/filter.s2p -o out --report
