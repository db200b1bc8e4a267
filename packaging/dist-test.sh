#!/bin/sh
# Checks that an installation works after it has been moved, and that the archive does wherever it is unpacked.
#
#   dist-test.sh ARCHIVE
set -eu
smoke=$PWD/packaging/smoke.sh
work=$(cd "$(mktemp -d)" && pwd -P)
trap 'rm -rf "$work"' EXIT

check() {
	(cd "$(mktemp -d "$work/run.XXXXXX")" && env -i /bin/sh "$smoke" "$1")
}

"$MAKE" --no-print-directory install PREFIX="$work/first place"
mv "$work/first place" "$work/second place"
check "$work/second place"
"$MAKE" --no-print-directory uninstall PREFIX="$work/second place"
left=$(find "$work/second place" -type f)
[ -z "$left" ] || { echo "FAILED: uninstall left $left" >&2 && exit 1; }

mkdir "$work/unpacked"
tar -C "$work/unpacked" -xzf "$1"
check "$work"/unpacked/coneflow-*
