#!/bin/bash
# Usage: prover.sh BUILD
# The processor time of proofs: the median of three runs, with an empty cache and with a warm one.
set -eu
canflow=$1/canflow
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CANFLOW_CACHE=$work/cache

# Processor time, children included, in milliseconds.
measure() {
    local TIMEFORMAT='%U %S'
    { time "$canflow" "$@" >/dev/null 2>"$work/errors" || { cat "$work/errors" >&3 && exit 1; }; } \
        3>&2 2>"$work/time"
    awk '{printf "%.0f\n", ($1 + $2) * 1000}' "$work/time"
}

row() {
    local name=$1
    shift
    : >"$work/cold"
    : >"$work/warm"
    for _ in 1 2 3; do
        rm -rf "$CANFLOW_CACHE"
        measure "$@" >>"$work/cold"
        measure "$@" >>"$work/warm"
    done
    printf '%-28s %9s %10s\n' "$name" "$(sort -n "$work/cold" | sed -n 2p)" \
        "$(sort -n "$work/warm" | sed -n 2p)"
}

printf '%-28s %9s %10s\n' Proof 'First, ms' 'Cached, ms'
row 'edr.yaml (3 ECUs)' verify scenarios/edr.yaml --mode static
row 'multi-level.yaml (1 ECU)' verify scenarios/multi-level.yaml --mode static
for name in ring_buffer crc_by_table lookup_by_float; do
    { cat tests/verify/fixtures/policy.yaml && echo "    source: $PWD/tests/verify/fixtures/correct/$name.c"; } \
        >"$work/$name.yaml"
    row "$name.c" verify "$work/$name.yaml" --mode static
done
row 'papers.c (2,000 records)' verify bench/prover/papers.c --mode ghost
