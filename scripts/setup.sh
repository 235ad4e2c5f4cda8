# Sourced by the other scripts: moves to the project's root, and makes and activates .venv.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

find_python() {
    for python in python3 python3.14 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    echo "Polewright needs Python 3.11 or later. Install it, then run this again." >&2
    return 1
}

# apt_install PACKAGE: succeeds only where apt can be used without asking for a password.
apt_install() {
    local as_root=(env)
    [ "$(id -u)" = 0 ] || as_root=(sudo -n env)
    command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null || return 1
    echo "Installing $1 ..." >&2
    "${as_root[@]}" apt-get update -qq >/dev/null || true
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "$1" >/dev/null
}

# install_project [EXTRA]: quick when .venv already matches pyproject.toml.
install_project() {
    local extra="${1:-}" python
    local stamp=".venv/installed-$extra"
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        python="$(find_python)"
        if ! "$python" -m venv .venv >/dev/null 2>&1 &&
            ! { apt_install python3-venv && "$python" -m venv .venv; }; then
            echo "Cannot make .venv. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2
            return 1
        fi
    fi
    if ! cmp -s pyproject.toml "$stamp"; then
        echo "Installing Polewright into .venv ..." >&2
        .venv/bin/python -m pip install --quiet --disable-pip-version-check -e ".${extra:+[$extra]}"
        cp pyproject.toml "$stamp"
    fi
    export PATH="$PWD/.venv/bin:$PATH"
}
