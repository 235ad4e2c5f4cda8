#!/usr/bin/env bash
# Install all that the tests need, and run them. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh"

install_project dev
if ! command -v ngspice >/dev/null && ! apt_install ngspice; then
    echo "ngspice is missing, so the netlist tests will be skipped. To run them, install it:" >&2
    echo "    sudo apt-get install ngspice    (Debian, Ubuntu)" >&2
    echo "    brew install ngspice            (macOS)" >&2
fi
python -m pytest "$@"
