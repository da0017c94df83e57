#!/usr/bin/env bash
# Install this checkout into .venv, with an MPI of its own:   scripts/setup.sh [EXTRAS]
set -euo pipefail
cd "$(dirname "$0")/.."

[[ -x .venv/bin/pip ]] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/pip install --quiet --editable ".[mpich${1:+,$1}]"
.venv/bin/python -m compileall -q pardist  # as pip does for all but an editable install
