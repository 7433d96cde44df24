#!/bin/bash
# Times one sweep with -j1 and with -j2, in turns. The time is the whole command's on the wall
# clock, with its checks, files and plot. Both must give the same bytes.
set -euo pipefail
shopt -s inherit_errexit

canflow=$1
rounds=3
target=1.8
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if (($(nproc) < 2)); then
    echo 'sweep: skipped, as this machine has one core'
    exit 0
fi

# The paper's three ECUs in C, and a recorder, for five simulated minutes in each run.
sweep() {
    "$canflow" sweep scenarios/edr.yaml --modes all --set buses.powertrain.bitrate=500k,1M \
        --set duration=5min --set 'expect=[{message: MotorStatus, sent: 30000}]' "$@" >/dev/null
}

milliseconds() {
    local start=${EPOCHREALTIME/[.,]/}
    sweep --seeds "$seeds" -j "$1" --out "$work/j$1"
    echo $(((${EPOCHREALTIME/[.,]/} - start) / 1000))
}

# This compiles and proves the ECUs, which later runs find in the cache.
sweep --out "$work/warm"

seeds=24
echo "sweep of scenarios/edr.yaml: $((seeds * 8)) runs, on $(nproc) cores"
for ((round = 0; round < rounds; round++)); do
    one=$(milliseconds 1)
    two=$(milliseconds 2)
    diff -r "$work/j1" "$work/j2" >&2
    rm -r "$work/j1" "$work/j2"
    echo "$one $two" >>"$work/times"
done
export LC_ALL=C
awk '{ printf "%.2f times as fast: -j1 %.2f s, -j2 %.2f s\n", $1 / $2, $1 / 1e3, $2 / 1e3 }' \
    "$work/times" | sort -n | awk -v middle=$(((rounds + 1) / 2)) -v target=$target '
    { print "  " $0 }
    NR == middle { median = $1 }
    END { print "median " median ", target " target ": " (median >= target ? "met" : "MISSED") }'
