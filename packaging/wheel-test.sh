#!/bin/sh
# Builds the wheel, installs it into a new environment and runs the Python tests there, away from the checkout and with
# no Go on the path. PYTHON must have pandas, matplotlib and pytest. Arguments go to pytest.
set -eu
top=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$PYTHON" -m venv --without-pip --system-site-packages "$work/env"
"$PYTHON" -m pip wheel --quiet --no-index --no-deps --no-cache-dir --wheel-dir "$work" "$top"
"$work/env/bin/python" -m pip install --quiet --root-user-action=ignore --no-index "$work"/coneflow-*.whl

cp -R python/tests examples "$work/"
cd "$work"
PATH=$work/env/bin:/usr/bin:/bin python -m pytest -q -rs tests "$@"
