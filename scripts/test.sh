#!/usr/bin/env bash
# Set everything up, then run the tests, those under MPI included. Arguments go to pytest:
# "-m slow" runs the slow ones instead.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/setup.sh test
.venv/bin/pytest --quiet --numprocesses 2 --dist worksteal -m "not slow" "$@"
