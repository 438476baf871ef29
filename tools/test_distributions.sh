#!/bin/sh
# Install the last commit in each way that users do, into new environments, and run the beam with each.
set -eu
python=${1:-python3}
repository=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

install() {
    rm -rf try
    "$python" -m venv try
    try/bin/pip install --quiet --disable-pip-version-check "$1"
}

run_beam() {
    echo "== $1"
    try/bin/hyperfe2 info
    rm -rf beam
    try/bin/hyperfe2 example beam
    try/bin/hyperfe2 run beam/structure.inp --cell beam/cell.inp -o beam/results
}

git clone --quiet "$repository" source
install build
try/bin/python -m build --outdir dist source >build.log || { cat build.log; exit 1; }

install dist/*.whl
run_beam "the wheel"
try/bin/pip uninstall --quiet --yes mkl pypardiso
try/bin/hyperfe2 info | grep -qi superlu
run_beam "the wheel without MKL"
install dist/*.tar.gz
run_beam "the sdist"
install "git+file://$repository"
run_beam "the git repository"
