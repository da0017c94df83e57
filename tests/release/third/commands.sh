#!/usr/bin/env bash
# A user's script, written against the third release. It must keep running as it stands.
set -euo pipefail

exits() {
    local status=0
    "${@:2}" || status=$?
    ((status == $1))
}

pardist materials sapphire | grep "W/m/K" >/dev/null
pardist materials SiO2 -T "400 K" | grep "1.51" >/dev/null
pardist check rods.yaml --plot layout.png
pardist check trace.yaml

mpirun -n 2 python -m pardist rods.yaml -q
pardist plot rods.h5 --kind spectrum -o spectrum.png
exits 75 pardist warming.yaml --set run.max_steps=5
pardist warming.yaml --resume
exits 2 pardist hot.yaml --set run.method=march
pardist sweep hot.yaml parameters.load=1e9,2e9
head -n 1 hot-sweep/sweep.csv | grep -q "temperature at top"

pardist trace.yaml --quiet
pardist plot trace.h5
pardist export trace.h5 --table signal -o signal.csv
head -n 1 signal.csv | grep -q "^delay.*ratio"

pardist example tdtr --data >data.csv
pardist fit trace.yaml data.csv --vary k --vary G --column ratio --range 150ps:3600ps \
    --uncertain d=3nm -o report.json
grep -q '"converged": true' report.json
pardist trace-fitted.yaml -q
