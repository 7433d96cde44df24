#!/bin/sh
# Usage: deb.sh BUILD VERSION LLVM_VERSION. Makes BUILD/canflow_*.deb, without root.
set -eu
umask 022
# The prover reads the IR of the clang that goes with its LLVM, and that package brings the library.
build=$1 version=$2 llvm=${3%%.*}
stage=$build/deb/debian/canflow
architecture=$(dpkg --print-architecture)

rm -rf "$build/deb"
scripts/install.sh install "$stage" /usr "$build" "$version" >/dev/null
mv "$stage/usr/share/doc/canflow/LICENSE" "$stage/usr/share/doc/canflow/copyright"
ln -s copyright "$stage/usr/share/doc/canflow/LICENSE"
programs='usr/bin/canflow usr/bin/canflow-vcan usr/libexec/canflow/canflow-prove'
# shellcheck disable=SC2086 # a list of words
(cd "$stage" && strip $programs)

# dpkg-shlibdeps works only beside a debian/control.
mkdir "$stage/DEBIAN"
echo 'Source: canflow' >"$build/deb/debian/control"
# shellcheck disable=SC2046,SC2086
libraries=$(cd "$build/deb" && dpkg-shlibdeps -O --ignore-missing-info --warnings=0 \
    $(printf 'debian/canflow/%s ' $programs))
libraries=${libraries#shlibs:Depends=}

cat >"$stage/DEBIAN/control" <<END
Package: canflow
Version: $version
Architecture: $architecture
Maintainer: The canflow authors
Installed-Size: $(du -sk "$stage/usr" | cut -f 1)
Depends: $libraries, clang-$llvm, gcc | clang, libc6-dev,
 gnuplot-nox | gnuplot-x11 | gnuplot-qt
Recommends: can-utils, fonts-dejavu-core, clang, libclang-rt-dev, user-mode-linux
Suggests: busybox-static, cpio, qemu-system-x86, xz-utils
Section: devel
Priority: optional
Description: testbench for CAN networks under information-flow control
 Runs scenarios of ECUs on a simulated CAN bus or on SocketCAN, and enforces
 or proves a policy on where their data may go.
END
dpkg-deb --root-owner-group -Zgzip --build "$stage" "$build/canflow_${version}_$architecture.deb"
