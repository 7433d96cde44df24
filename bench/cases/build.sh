#!/bin/sh
# Usage: build.sh CANFLOW SOURCE MODE OBJECT [COMPILER FLAG]...
# Compiles a case study. In static and ghost the object comes from the proof. In off and dynamic it
# comes from the prover's clang, with the flags that the prover adds, so only the mode differs.
set -eu

canflow=$1 source=$2 mode=$3 object=$4
shift 4

case $mode in
static | ghost)
    name=$(basename "$source" .c)
    set -- --mode "$mode" --time-limit 600 -o "$object" -- "$@"
    if grep -q "^void ${name}_start(" "$source"; then
        set -- --start "${name}_start" "$@"
    fi
    exec "$canflow" verify "$source" "$@"
    ;;
*)
    exec "${PROVER_CLANG:-clang}" "$@" -I"$(dirname "$0")/../.." -fwrapv -fno-strict-aliasing \
        -DIFC_MODE="IFC_$(echo "$mode" | tr '[:lower:]' '[:upper:]')" -c -o "$object" "$source"
    ;;
esac
