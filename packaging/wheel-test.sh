#!/bin/sh
# Builds the wheel, installs it into a new environment and runs the Python tests there, away from the checkout and with
# no Go on the path. PYTHON must have pandas, matplotlib and pytest. Arguments go to pytest.
set -eu
top=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The new environment borrows the packages of PYTHON, which may be an environment itself.
"$PYTHON" -m venv --without-pip "$work/env"
site=$("$work/env/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
"$PYTHON" -c 'import sys; print(*(p for p in sys.path if p.endswith("-packages")), sep="\n")' >"$site/borrowed.pth"
export PIP_ROOT_USER_ACTION=ignore
"$PYTHON" -m pip wheel --quiet --no-index --no-deps --no-cache-dir --wheel-dir "$work" "$top"
"$work/env/bin/python" -m pip install --quiet --no-index --no-deps --ignore-installed "$work"/coneflow-*.whl

cp -R python/tests examples README.md docs "$work/"
cd "$work"
PATH=$work/env/bin:/usr/bin:/bin python -m pytest -q -rs tests "$@"
