#!/bin/sh
# Adds to an installation under ROOT what it needs to run as a whole file system: the C library, a shell for job
# scripts and Apptainer, their notices, a user and two folders to write in. It runs in the Debian image of the build.
#
#   image-root.sh ROOT
set -eu
root=$1

# The libraries that the program and the solvers need and that are not among the installed ones.
solvers=$root/usr/local/lib/coneflow
set -- /bin/sh "$root/usr/local/bin/coneflow"
[ ! -d "$solvers" ] || set -- "$@" "$solvers"/*.so*
needed=$(LD_LIBRARY_PATH=$solvers ldd "$@")
system=$(echo "$needed" | grep -o '/[^ ]* (0x' | cut -d ' ' -f 1 | grep -v "^$root/" | sort -u)
# shellcheck disable=SC2086 # none of the names holds a space
cp --parents --dereference $system /bin/sh /usr/share/doc/libc6/copyright /usr/share/doc/dash/copyright \
	/usr/share/common-licenses/GPL-2 /usr/share/common-licenses/LGPL-2.1 "$root"

mkdir -p "$root/etc"
mkdir -m 1777 "$root/tmp" "$root/data"
printf 'root:x:0:0::/:/bin/sh\nconeflow:x:65532:65532::/data:/bin/sh\n' >"$root/etc/passwd"
printf 'root:x:0:\nconeflow:x:65532:\n' >"$root/etc/group"
