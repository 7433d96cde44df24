#!/bin/bash
# Times two sweeps with -j1 and with -j2, in turns. The time is the whole command's on the wall
# clock, with its checks, files and plot. Both must give the same bytes.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

canflow=$1
rounds=5
seeds=24
target=1.8
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if (($(nproc) < 2)); then
    echo 'sweep: skipped, as this machine has one core'
    exit 0
fi

milliseconds() {
    local jobs=$1 start=${EPOCHREALTIME/[.,]/}
    shift
    "$canflow" sweep "$@" --seeds "$seeds" -j "$jobs" --out "$work/j$jobs" >/dev/null
    echo $(((${EPOCHREALTIME/[.,]/} - start) / 1000))
}

# Usage: measure TITLE SCENARIO OPTION...
measure() {
    local round one two
    echo "$1: $((seeds * 8)) runs of $2, on $(nproc) cores"
    shift
    # This compiles and proves the ECUs, which later runs find in the cache.
    "$canflow" sweep "$@" --out "$work/warm" --restart >/dev/null
    for ((round = 0; round < rounds; round++)); do
        one=$(milliseconds 1 "$@")
        two=$(milliseconds 2 "$@")
        diff -r "$work/j1" "$work/j2" >&2
        rm -r "$work/j1" "$work/j2"
        echo "$one $two"
    done | awk '{ printf "%.2f times as fast: -j1 %.2f s, -j2 %.2f s\n", $1 / $2, $1 / 1e3, $2 / 1e3 }' |
        sort -n | awk -v middle=$(((rounds + 1) / 2)) -v target=$target '
        { print "  " $0 }
        NR == middle { median = $1 }
        END { print "median " median ", target " target ": " (median >= target ? "met" : "MISSED") }'
}

measure 'Results only' scenarios/multi-level.yaml --modes all --set buses.body.bitrate=250k,500k \
    --set duration=10h --set 'expect=[{message: Alive, sent: 36000}]'
measure 'Each run records 2 MB of frames' scenarios/edr.yaml --modes all \
    --set buses.powertrain.bitrate=500k,1M --set duration=5min \
    --set 'expect=[{message: MotorStatus, sent: 30000}]'
