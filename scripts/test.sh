#!/usr/bin/env bash
# Install all that the tests need, and run them. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/setup.sh"

install_project dev
for tool in ngspice:ngspice admsXml:adms chromium:chromium; do
    package="${tool#*:}"
    if ! command -v "${tool%:*}" >/dev/null && ! apt_install "$package"; then
        echo "$package is missing, so its tests will be skipped. To run them, install it:" >&2
        echo "    sudo apt-get install $package    (Debian), or brew install $package (macOS)" >&2
    fi
done
python -m pytest "$@"
