#!/bin/sh
# Usage: install.sh install DESTDIR PREFIX BUILD VERSION | uninstall DESTDIR PREFIX
set -eu
umask 022
action=$1 prefix=$3 root=$2$3

# Everything that is installed is one of these, or inside one.
own='bin/canflow bin/canflow-vcan libexec/canflow include/canflow share/canflow share/doc/canflow
    lib/libcanflow-ifc.a lib/pkgconfig/canflow.pc share/man/man1/canflow.1
    share/man/man1/canflow-vcan.1 share/bash-completion/completions/canflow'
for path in $own; do
    rm -rf "${root:?}/$path"
done
[ "$action" = install ] || exit 0
build=$4 version=$5

data() {
    folder=$1
    shift
    install -D -m 644 -t "$root/$folder" "$@"
}

install -D -t "$root/bin" "$build/canflow" "$build/canflow-vcan"
if [ -x "$build/canflow-prove" ]; then
    install -D -t "$root/libexec/canflow" "$build/canflow-prove"
else
    echo 'warning: the prover was not built, so static and ghost will not run;' \
        'make packages-build installs what it needs' >&2
fi

data include/canflow/ifc ifc/*.h ifc/*.c
data include/canflow/ecus ecus/ecu.h
data share/canflow/ecus ecus/shipped/*.c
data share/canflow/plots plots/*.gp
data share/doc/canflow README.md LICENSE
data share/doc/canflow/docs docs/*
data share/doc/canflow/plots plots/*.svg
data share/bash-completion/completions packaging/canflow
cp -R scenarios "$root/share/canflow/examples"
chmod -R u=rwX,go=rX "$root/share/canflow/examples"
ln -s ../../canflow/examples "$root/share/doc/canflow/scenarios"

mkdir -p "$root/lib/pkgconfig" "$root/share/man/man1"
"${AR:-ar}" qcsD "$root/lib/libcanflow-ifc.a" "$build/ifc/lattice.o"
cat >"$root/lib/pkgconfig/canflow.pc" <<END
prefix=$(printf %s "$prefix" | sed 's/ /\\ /g')

Name: canflow
Description: Information-flow control for C, after LIO*
Version: $version
Cflags: -I\${prefix}/include/canflow
Libs: -L\${prefix}/lib -lcanflow-ifc
END
scripts/manual.sh "$build" "$version" >"$root/share/man/man1/canflow.1"
ln -s canflow.1 "$root/share/man/man1/canflow-vcan.1"
echo "installed canflow $version in $root"
