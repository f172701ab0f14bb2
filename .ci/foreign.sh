# What .ci/windows and .ci/aarch64 share. $work is a folder that keeps downloads between runs.
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1 PIP_ROOT_USER_ACTION=ignore
source .ci/copy.sh
mkdir -p "$work"

install_tools() {
    local sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    if ! dpkg -s "$@" python3-venv > /dev/null 2>&1; then
        $sudo apt-get update -qq
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@" python3-venv
    fi
    # Debian 12's Python is 3.11, as is the foreign one, so the wheel gets the right tag.
    [ -d "$work/host" ] || /usr/bin/python3 -m venv "$work/host"
    "$work/host/bin/pip" install 'setuptools>=77' 'Cython>=3.1'
}

# apt with a state of its own, so that the machine's architectures and sources stay as they are.
private_apt() {
    mkdir -p "$work"/apt/{lists,archives}/partial
    apt-get -qq -o Dir::State="$work/apt" -o Dir::State::status=/dev/null -o Dir::Cache="$work/apt" \
        -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" "$@"
}

# The first argument is the platform's tag. CC and LDSHARED name the cross-compiler.
build_wheel() {
    rm -rf "$work/dist"
    copy_checkout "$work/source"
    (cd "$work/source" && _PYTHON_HOST_PLATFORM=$1 CFLAGS=-DNDEBUG \
        "$work/host/bin/pip" wheel --no-deps --no-build-isolation -w "$work/dist" .)
    ls "$work"/dist/*.whl
}

install_foreign() { "$work/host/bin/pip" install --only-binary :all: --upgrade --target "$@"; }

# The arguments are the foreign Python's command. It runs outside the checkout, on the wheel.
run_checks() {
    cd "$work"
    export KENDALL_CY_EXAMPLES=${KENDALL_CY_EXAMPLES:-5}  # Emulation is slow.
    "$@" -c 'import platform, kendall_cy._core.dispatch as d; print(platform.platform(), d.supported())'
    "$@" -m kendall_cy.compat replay source/compat/kendallcy/tests/testthat/praznik.json.gz
    if [ -n "${KENDALL_CY_REFERENCE:-}" ]; then
        "$@" -W ignore "$KENDALL_CY_REFERENCE/praznik/replay.py" | tail -n 1
    else
        echo "KENDALL_CY_REFERENCE is not set, so the larger recording is not replayed."
    fi
    "$@" -m pytest -q --disable-warnings -p no:cacheprovider -k "not praznik_13" "${tests[@]/#/source/tests/}"
}
