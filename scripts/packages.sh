#!/bin/sh
# Usage: packages.sh [--check] PURPOSE...
# Installs what packages.txt lists for these purposes. With --check or CANFLOW_INSTALL=0, it only
# names what is missing.
set -euf

list=${CANFLOW_PACKAGE_LIST:-$(dirname "$0")/../packages.txt}

say() {
    echo "canflow: $*" >&2
}

listed_for() {
    while read -r purpose package _; do
        [ "$purpose" != "$1" ] || printf ' %s' "$package"
    done <"$list"
}

is_installed() {
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

apt_get() {
    set -- env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 "$@"
    [ "$(id -u)" = 0 ] || set -- sudo "$@"
    "$@" </dev/null
}

install=${CANFLOW_INSTALL:-1}
if [ "${1:-}" = --check ]; then
    install=0
    shift
fi

wanted=
for name; do
    packages=$(listed_for "$name")
    if [ -z "$packages" ]; then
        say "error: $list has no purpose '$name'; see its first column"
        exit 2
    fi
    for package in $packages; do
        case "$wanted " in *" $package "*) ;; *) wanted="$wanted $package" ;; esac
    done
done

if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    say "note: this system has no apt; install its equivalents of these Debian packages:$wanted"
    exit 0
fi

missing=
for package in $wanted; do
    is_installed "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

say "missing packages:$missing"
if [ "$install" = 0 ]; then
    say "to install them: sudo apt-get install --no-install-recommends$missing"
    exit 0
fi
if [ "$(id -u)" != 0 ] && ! command -v sudo >/dev/null; then
    say "error: installing needs root, and there is no sudo; as root, run: apt-get install$missing"
    exit 4
fi

say "installing them (CANFLOW_INSTALL=0 turns this off)"
# One broken source fails the update, though the others may have all that is needed.
apt_get update || say "warning: apt-get update failed; trying the lists at hand"

# The guest kernels are not built for every release and processor, and one route is enough.
set --
for package in $missing; do
    case $package in user-mode-linux | qemu-system-x86)
        if ! apt-get install --simulate "$package" >/dev/null 2>&1; then
            say "warning: $package is not available here; going on without it"
            continue
        fi
        ;;
    esac
    set -- "$@" "$package"
done
if ! apt_get install --yes --no-install-recommends "$@"; then
    say "error: could not install $*; install them yourself, or set CANFLOW_INSTALL=0 to go on"
    exit 4
fi
