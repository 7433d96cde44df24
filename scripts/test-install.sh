#!/bin/bash
# Usage: test-install.sh BUILD. Tries both ways to install, outside the checkout and as an ordinary
# user. The package goes through dpkg only for root with CI set; otherwise it is just unpacked.
set -euo pipefail
package=$(realpath "$1"/canflow_*.deb)
work=$(mktemp -d)
uses_dpkg=
trap '[ -z "$uses_dpkg" ] || dpkg --purge canflow >/dev/null; rm -rf "$work"' EXIT
chmod 755 "$work"

as_user() {
    if [ "$(id -u)" = 0 ]; then
        setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
    else
        "$@"
    fi
}

try_installed() {
    local prefix=$1 home
    home=$(mktemp -d "$work/home.XXXX")
    [ "$(id -u)" != 0 ] || chown 65534 "$home"
    as_user env -i -C "$home" HOME="$home" PATH="$prefix/bin:/usr/bin:/bin" PREFIX="$prefix" \
        bash -euo pipefail <<'END'
canflow init first >/dev/null
for mode in off dynamic static ghost; do
    canflow run first/scenario.yaml --mode "$mode" | grep PASSED
    canflow run "$PREFIX/share/canflow/examples/edr.yaml" --mode "$mode" | grep PASSED
done
canflow compare first/scenario.yaml --out out >/dev/null
canflow report out >/dev/null
test -s out/latency.png -a -s out/report.html
canflow run "$PREFIX/share/canflow/examples/plain-leak.yaml" -- sleep 1.99 | grep PASSED
status=0
canflow fuzz "$PREFIX/share/canflow/examples/plain-leak.yaml" --first >/dev/null || status=$?
test "$status" = 1 -a -s findings/telematics-1/scenario.yaml

cat >client.c <<'C'
#include <ifc/ifc.h>
#include <ifc/lattice.h>
int main(void) { return (int)ifc_meet((ifc_label_t[]){0, 1, 2, 3}, 4, 1, 2); }
C
read -ra flags < <(PKG_CONFIG_PATH="$PREFIX/lib/pkgconfig" \
    pkg-config --define-variable=prefix="$PREFIX" --cflags --libs canflow)
cc client.c "${flags[@]}" -o client && ./client

MANWIDTH=120 man -l "$PREFIX/share/man/man1/canflow.1" >manual
grep -q -e '--no-trace' manual
source "$PREFIX/share/bash-completion/completions/canflow"
COMP_WORDS=(canflow run --no-t) COMP_CWORD=2
_canflow canflow
test "${COMPREPLY[*]}" = --no-trace
END
}

echo '== from a clone that is then deleted'
git clone --quiet "file://$PWD" "$work/clone"
make -C "$work/clone" -s -j"$(nproc)" install PREFIX="$work/prefix"
rm -rf "$work/clone"
try_installed "$work/prefix"
make -s uninstall PREFIX="$work/prefix"
test -z "$(find "$work/prefix" ! -type d)"

echo '== from the package'
if [ "$(id -u)" = 0 ] && [ -n "${CI:-}" ]; then
    uses_dpkg=yes
    dpkg --install "$package"
    try_installed /usr
else
    dpkg --extract "$package" "$work/unpacked"
    try_installed "$work/unpacked/usr"
fi
echo 'install: both ways work'
