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

# An ECU of that many modules, each with a ring of its own, half of them secret.
modules() {
    printf '#include "%s/tests/verify/fixtures/ecu.h"\n' "$PWD"
    for i in $(seq "$1"); do
        echo "static uint32_t ring${i}[12], at$i, peak$i;
static uint32_t feed$i(uint32_t x) { uint32_t sum = 0; ring${i}[at$i] = x; at$i = (at$i + 1) % 12;
    for (int n = 0; n < 12; n++) sum += ring${i}[n];
    if (sum > peak$i) peak$i = sum;
    return peak$i - sum; }"
    done
    echo "void on_Input(cf_ecu *self, const Input *in) { $(seq -f 'PUBLISH(self, feed%g(in->value));' 1 2 "$1") }"
    echo "void on_Secret(cf_ecu *self, const Secret *in) {
    $(seq -f 'write_SecretOut(self, &(SecretOut){feed%g(in->value)});' 2 2 "$1") }"
}
for count in 20 200; do
    modules "$count" >"$work/modules.c"
    { cat tests/verify/fixtures/policy.yaml && echo "    source: modules.c"; } >"$work/modules.yaml"
    row "$(wc -l <"$work/modules.c") lines" verify "$work/modules.yaml" --mode static
done
row 'papers.c (2,000 records)' verify bench/prover/papers.c --mode ghost
