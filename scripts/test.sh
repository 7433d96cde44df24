#!/bin/bash
# Usage: test.sh PLAIN_BUILD SANITIZED_BUILD FILTER PLAIN_ONLY COMMAND...
# Runs the tests of both builds, and ends with one line of totals. COMMAND makes the second.
set -u

passed=0 failed=0 skipped=0
failures=

run_build() {
    local name=$1 build=$2 filter=$3 log=$2/tests.log
    local totals='^([0-9]+) passed, ([0-9]+) failed(, ([0-9]+) skipped)?$'

    echo "== Tests, $name"
    "$build/canflow-tests" --gtest_filter="$filter" --gtest_output="xml:$build/tests.xml" |
        tee "$log" | grep --line-buffered -avE "$totals"
    local status=${PIPESTATUS[0]}

    if ((status <= 1)) && [[ $(tail -n 1 "$log") =~ $totals ]]; then
        ((passed += BASH_REMATCH[1], failed += BASH_REMATCH[2], skipped += BASH_REMATCH[4]))
        failures+=$(sed -nE "s/^\[  FAILED  \] (\w+\.\w+)$/ \1 ($name)/p" "$log" | tr -d '\n')
    else
        ((failed += 1))
        failures+=" the runner itself ($name)"
    fi
}

# The vcan tests run one at a time and mostly wait, which leaves time for the other build.
mkdir -p "$2"
nice -n 19 "${@:5}" >"$2/build.log" 2>&1 &
builder=$!
trap 'kill "$builder" 2>/dev/null' EXIT

run_build plain "$1" "$3"
wait "$builder" || { cat "$2/build.log" >&2 && exit 1; }
trap - EXIT
[[ $3 == *-* ]] && separator=: || separator=-
run_build sanitized "$2" "$3$separator$4"

[[ -z $failures ]] || echo "Failed:$failures"
((skipped)) && rest=", $skipped skipped" || rest=
echo "$passed passed, $failed failed$rest"
((failed == 0 && passed + skipped > 0))
