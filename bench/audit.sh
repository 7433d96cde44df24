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

# ECUs that all hear each other, so the flows grow with the square of their number.
crowd() {
    local i
    printf 'canflow: 1\nduration: 1s\nbuses: {b: {bitrate: 1M}}\nmessages:\n'
    for ((i = 1; i <= $1; i++)); do echo "  M$i: {id: $i, length: 8}"; done
    echo ecus:
    for ((i = 1; i <= $1; i++)); do echo "  e$i: {receive: all, send: {message: M$i, every: 1s}}"; done
}
crowd 250 >"$folder/car.yaml"
small_ms=$(median_ms audit)
crowd 1000 >"$folder/car.yaml"
echo "audit of 250 ECUs that all hear each other: $small_ms ms; of 1,000, with 16 times the flows: $(median_ms audit) ms"
