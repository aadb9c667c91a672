# Sourced by the scripts that test with other people's tools, which live outside the checkout.

cache=${KRONPATH_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kronpath-ci}
mkdir -p "$cache"

apt_install() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes "$@"
}

# Runs a module of tests/clients/requirements.txt, such as pytest.
python_tool() {
    local home=$cache/clients requirements=tests/clients/requirements.txt
    if ! cmp -s "$requirements" "$home/requirements.txt"; then
        python3 -m venv "$home"
        "$home/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements"
        cp "$requirements" "$home/"
    fi
    RUFF_NO_CACHE=true PYTEST_ADDOPTS="-q -p no:cacheprovider" "$home/bin/python" -B -m "$@"
}
