#!/bin/sh
# Prints a C file that holds the given files, for runner/output/assets.h.
set -eu

echo '#include "runner/output/assets.h"'
number=0
for file; do
    echo "static const unsigned char file_${number}[] = {"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '0};'
    number=$((number + 1))
done

echo 'const cf_asset cf_assets[] = {'
number=0
for file; do
    echo "{\"$file\", (const char *)file_$number, sizeof file_$number - 1},"
    number=$((number + 1))
done
echo '{0}};'
