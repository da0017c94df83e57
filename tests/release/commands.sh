#!/usr/bin/env bash
# A user's script, written against the first release. It must keep running as it stands.
set -euo pipefail

exits() {
    local status=0
    "${@:2}" || status=$?
    ((status == $1))
}

pardist --version
pardist info
pardist schema >case.schema.json
pardist example >examples.txt
for name in film film-hydrodynamic graphene-pulse grating grating-diffusive grating-second-sound \
    hot-spot in-plane porous-membrane ribbon silicon square vortex; do
    grep -q "^$name " examples.txt
done
pardist example film >film.yaml
pardist check film.yaml --ranks 2 --set domain.cells.0=20
exits 2 pardist film.yaml --set domain.cels=3
exits 3 pardist run film.yaml --set run.max_steps=2 --set scheme.cfl= --quiet
pardist sweep film.yaml material.kn_resistive=1,0.1 -o swept -q
head -n 1 swept/sweep.csv | grep -q "status,effective_conductivity,max_temperature,file"

exits 75 pardist pore.yaml -o part.h5 --set run.max_steps=3 --overwrite
mpirun -n 2 python -m pardist pore.yaml --output part.h5 --resume
pardist plot part.h5 --kind fields --time "300 ms" -o part.pdf
pardist export part.h5
head -n 1 part.csv | grep -q "^time,x,y,temperature,heat_flux_x,heat_flux_y"
pardist export part.h5 --table boundaries -o sides.csv
head -n 1 sides.csv | grep -q "^time,heat_flux_x_max,heat_flux_x_min,heat_flux_y_max"
