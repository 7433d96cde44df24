#!/bin/bash
# Runs the README's two commands in a minimal Debian 12 that has only make and a clone of HEAD.
# It needs root, and takes its packages from the same sources as this machine.
set -euo pipefail
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# shellcheck disable=SC2016 # apt's own variable
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
debootstrap --variant=minbase --include=make bookworm "$root" "$mirror" >/dev/null
cp -R /etc/apt/apt.conf.d /etc/apt/sources.list* "$root/etc/apt/"
cp /etc/hosts "$root/etc/"
git clone --quiet "file://$PWD" "$root/canflow"

# The mounts end with their namespace. A root that is a mount point can make namespaces of its own.
# shellcheck disable=SC2016 # expanded by the inner shell
unshare --mount sh -ec '
    mount --rbind "$1" "$1"
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    mount --rbind /sys "$1/sys"
    chroot "$1" env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin \
        sh -c "cd /canflow && make demo && make test"' sh "$root"
