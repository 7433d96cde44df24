#!/bin/sh
# Usage: qemu.sh DIRECTORY
# Puts `vmlinuz` and `initramfs` there, or prints why it cannot. canflow-vcan holds a copy of this.
set -eu
export LC_ALL=C

work=$1
# The number changes with the list of modules.
cache=${CANFLOW_CACHE:-${XDG_CACHE_HOME:-${HOME:-$work}/.cache}/canflow}/qemu-kernel-2

# In the order of loading. A kernel may have some built in.
modules='virtio_ring virtio virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci virtio_console
netfs fscache 9pnet 9pnet_virtio 9p can-dev vcan can can-raw can-bcm can-gw can-isotp can-j1939
sch_tbf sch_netem'

fail() {
    printf %s "$*"
    exit 1
}

# Copies a kernel, and the modules under a directory, to $work/kernel.
take_kernel() {
    [ -r "$1" ] && [ -n "$(find "$2" -name 'vcan.ko*' 2>/dev/null)" ] || return 1
    mkdir -p "$work/kernel"
    cp "$1" "$work/kernel/vmlinuz"
    for name in $modules; do
        find "$2" -name "$name.ko*" -exec cp {} "$work/kernel" \;
    done
    find "$work/kernel" -name '*.xz' -exec xz -d {} + -o -name '*.zst' -exec zstd -qd --rm {} +
}

take_installed_kernel() {
    for image in /boot/vmlinuz-*; do
        take_kernel "$image" "/lib/modules/${image#/boot/vmlinuz-}" && return
    done
    return 1
}

# The package is unpacked, not installed: that needs no root, and leaves the host's boot alone.
take_debian_kernel() {
    [ "${CANFLOW_INSTALL:-1}" != 0 ] ||
        fail "it needs a kernel, and CANFLOW_INSTALL=0 forbids the download; unset that"
    package=$(apt-cache depends linux-image-amd64 2>/dev/null |
        sed -n 's/.*Depends: \(linux-image-[0-9].*\)/\1/p')
    [ -n "$package" ] || fail "it needs a kernel, and apt knows no linux-image-amd64;" \
        "run sudo apt-get update, or install a kernel with vcan in /boot"
    echo "canflow-vcan: note: downloading $package, once, for $cache" >&2
    mkdir "$work/package"
    (cd "$work/package" && apt-get download "$package") >/dev/null 2>&1 ||
        fail "cannot download $package; run sudo apt-get update, and check the network"

    set -- '*/vmlinuz-*'
    for name in $modules; do
        set -- "$@" "*/$name.ko*"
    done
    # tar complains of the modules that are built in.
    dpkg-deb --fsys-tarfile "$work"/package/*.deb |
        tar -x -C "$work/package" --wildcards "$@" 2>/dev/null || true
    take_kernel "$work"/package/boot/vmlinuz-* "$work/package" ||
        fail "cannot unpack $package; free some space in $work"
    rm -r "$work/package"

    # Renamed into place, so that a run beside this one finds all of it or nothing.
    if ! { mkdir -p "${cache%/*}" && cp -r "$work/kernel" "$cache.$$" &&
        mv -T "$cache.$$" "$cache"; } 2>/dev/null; then
        rm -rf "$cache.$$"
    fi
}

[ "$(uname -m)" = x86_64 ] || fail "the guest runs the host's programs, so it needs an x86-64 host"
if ! busybox=$(command -v busybox) || ldd "$busybox" >/dev/null 2>&1 ||
    ! command -v cpio >/dev/null; then
    fail "it needs cpio and a static busybox; run: sudo apt-get install busybox-static cpio"
fi

if [ -r "$cache/vmlinuz" ]; then
    cp -r "$cache" "$work/kernel"
else
    take_installed_kernel || take_debian_kernel
fi

cd "$work/kernel"
mv vmlinuz ..
cp "$busybox" busybox
mkdir host
cat >init <<INIT
#!/busybox sh
for name in $(echo "$modules" | tr '\n' ' '); do
    [ ! -e /\$name.ko ] || /busybox insmod /\$name.ko
done
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=mmap host /host
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t proc proc /host/proc
until [ -e /host/dev/vport*p1 ]; do /busybox usleep 10000; done
/busybox mv /host/dev/vport*p1 /host/dev/line
exec /busybox switch_root /host $work/init
INIT
chmod +x init
find . | cpio --quiet -o -H newc >../initramfs
