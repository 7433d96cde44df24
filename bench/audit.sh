#!/bin/bash
# Times `canflow audit` on a whole DBC as a rest-bus, with labels and a raw node, beside the time
# that it takes only to load the scenario.
set -euo pipefail
canflow=$1 dbc=$2 rounds=${3:-9}

if [[ ! -r $dbc ]]; then
    echo "skipped: there is no $dbc; name a large DBC with AUDIT_DBC=FILE"
    exit 0
fi
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cp "$dbc" "$folder/car.dbc"
cat >"$folder/car.yaml" <<'END'
canflow: 1
duration: 10s
lattice: {tags: [private]}
buses: {car: {bitrate: 500k, data_bitrate: 2M, dbc: car.dbc}}
labels: [{messages: ["[A-F]*"], label: [private]}]
restbus: {nodes: all, default_every: 1s}
ecus: {dongle: {raw: true}}
END

median_ms() {
    local round start
    for ((round = 0; round < rounds; round++)); do
        start=$(date +%s%N)
        "$canflow" "$@" "$folder/car.yaml" >/dev/null 2>&1 || exit 1
        echo $((($(date +%s%N) - start) / 1000000))
    done | sort -n | sed -n "$(((rounds + 1) / 2))p"
}

"$canflow" check "$folder/car.yaml"
load_ms=$(median_ms check)
audit_ms=$(median_ms audit --json)
echo "Medians of $rounds runs of the whole command, on $(basename "$dbc"):"
echo "  check         $load_ms ms"
echo "  audit --json  $audit_ms ms (target: under 1000 ms, $( ((audit_ms < 1000)) && echo met || echo missed))"
