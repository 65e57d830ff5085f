#!/bin/sh
# Brings .venv up to date: orbitarm, ROS if it can be had, and with "dev" the test tools.
# A file in .venv/installed/ marks each part that is complete.
set -eu
cd "$(dirname "$0")/.."
marks=.venv/installed
log=.venv/install.log
sourced_ros=
if [ -n "${AMENT_PREFIX_PATH:-}" ]; then sourced_ros=${ROS_DISTRO:-}; fi

# Inherited from another environment with the ROS wheels, this would hide our libraries.
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

say() { printf '%s\n' "$*" >&2; }
fail() { say "$*"; exit 1; }

# The first interpreter that can run this code.
python_for() {
    for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.10 /usr/bin/python3}; do
        if "$python" -c "$1" 2>/dev/null; then echo "$python"; return 0; fi
    done
    return 1
}

create() {
    usable='import sys; assert sys.version_info >= (3, 10)'
    if [ -n "$sourced_ros" ]; then
        best='import rclpy' options=--system-site-packages
    else
        best='assert sys.version_info < (3, 14)' options=  # The ROS wheels end at 3.13.
    fi
    python=$(python_for "$usable; $best" || python_for "$usable") ||
        fail "orbitarm needs Python 3.10 or newer. Name one with: make PYTHON=/path/to/python"
    rm -rf .venv
    "$python" -m venv $options .venv ||
        fail "Cannot create .venv. On Debian and Ubuntu, install python3-venv."
    touch .venv/COLCON_IGNORE
    mkdir "$marks"
    # The pip that comes with Python 3.10 can get lost among versions. Without a newer one, try anyway.
    pip_install 'pip>=25' || true
    echo "$wanted" >"$marks/for"
}

# If this is cut short, the mark stays and the next call starts afresh.
pip_install() {
    touch "$marks/unfinished"
    status=0
    .venv/bin/python -m pip install --no-compile --disable-pip-version-check --no-input "$@" \
        >"$log" 2>&1 || status=$?
    if [ $status -eq 0 ]; then rm -f "$marks/compiled"; fi
    if [ $status -gt 128 ] || grep -q "Operation cancelled" "$log"; then exit 130; fi
    if [ $status -eq 0 ] || ! grep -q "^Installing collected packages" "$log"; then
        rm "$marks/unfinished"
    fi
    return $status
}

install_orbitarm() {
    pip_install --editable "$1" || {
        tail -n 15 "$log" >&2
        fail "The installation failed. Its whole output is in $log."
    }
}

install_ros() {
    if [ -z "$sourced_ros" ]; then
        say "Installing ROS 2 Jazzy into .venv ..."
        pip_install --requirement requirements-ros.txt || return 1
    fi
    .venv/bin/python -c 'import rclpy' >>"$log" 2>&1
}

# An environment serves one folder, one ROS, one interpreter and one list of dependencies.
wanted="$(pwd -P) $sourced_ros $(cat setup.py requirements-ros.txt | cksum)"
built_for=$(cat "$marks/for" 2>/dev/null || true)
identity='import sys; print(sys.version, sys.base_prefix)'
if [ "$built_for" != "$wanted" ] || [ -e "$marks/unfinished" ] || [ ! -x .venv/bin/python ] ||
    { [ -n "${PYTHON:-}" ] && [ "$("$PYTHON" -c "$identity")" != "$(.venv/bin/python -c "$identity")" ]; }
then
    create
fi

if [ "${1:-}" = dev ] && [ ! -e "$marks/dev" ]; then
    say "Installing orbitarm and its test tools into .venv ..."
    install_orbitarm '.[dev]'
    touch "$marks/orbitarm" "$marks/dev"
elif [ ! -e "$marks/orbitarm" ]; then
    say "Installing orbitarm into .venv ..."
    install_orbitarm .
    touch "$marks/orbitarm"
fi

if [ ! -e "$marks/ros" ]; then
    if install_ros; then
        touch "$marks/ros"
    elif [ -n "$sourced_ros" ]; then
        say "The sourced ROS 2 ($sourced_ros) cannot be imported (see $log). Going on without ROS."
    else
        say "ROS 2 cannot be installed here (see $log). Going on without ROS."
    fi
fi

# Python compiles a module when it is first used. Where it may not keep the result, as in many
# containers, that would add a second to every command.
if [ -n "${PYTHONDONTWRITEBYTECODE:-}" ] && [ ! -e "$marks/compiled" ]; then
    .venv/bin/python -m compileall -qq -j 0 src .venv/lib >/dev/null 2>&1 || true
    touch "$marks/compiled"
fi
