# Sourced by the scripts that test with other people's tools, which live outside the checkout.

cache=${KRONPATH_CI_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kronpath-ci}
mkdir -p "$cache"

apt_install() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes "$@"
}

tools=$cache/clients
requirements=$PWD/.ci/requirements.txt

# Runs a module of those requirements, such as pytest.
python_tool() {
    if ! cmp -s "$requirements" "$tools/requirements.txt"; then
        python3 -m venv "$tools"
        "$tools/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements"
        cp "$requirements" "$tools/"
    fi
    RUFF_NO_CACHE=true PYTEST_ADDOPTS="-q -p no:cacheprovider" "$tools/bin/python" -B -m "$@"
}
