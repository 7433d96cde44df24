#!/bin/sh
# Prints the man page. It is made from the programs' --help, so that the two cannot disagree.
set -eu
build=$1 version=$2

verbatim() {
    printf '.nf\n'
    "$@" | sed 's/\\/\\e/g; s/-/\\-/g; s/^/\\\&/'
    printf '.fi\n'
}

cat <<END
.TH CANFLOW 1 "" "canflow $version"
.SH NAME
canflow, canflow\\-vcan \\- test CAN networks under information\\-flow control
.SH SYNOPSIS
END
verbatim "$build/canflow" --help
echo '.SH COMMANDS'
for command in $("$build/canflow" --help | sed -n 's/^  \([a-z]*\) .*/\1/p'); do
    echo ".SS $command"
    verbatim "$build/canflow" "$command" --help
done
echo '.SH VIRTUAL INTERFACES'
verbatim "$build/canflow-vcan" --help
cat <<'END'
.SH ENVIRONMENT
.TP
.B CANFLOW_CACHE
The folder for built and proved code. The default is ~/.cache/canflow.
.TP
.B CANFLOW_CC
The compiler for ECUs that are not built from a proof.
.SH FILES
Under the prefix of the installation, share/doc/canflow has the manual, and
share/canflow/examples has scenarios.
END
