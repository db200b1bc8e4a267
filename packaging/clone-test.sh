#!/bin/sh
# Checks what a new user meets: a clone of the committed work from a git URL, an empty home folder, no reference cases,
# no conda tool. It builds, solves, installs and tests. Go's caches start empty unless GOCACHE and GOMODCACHE are set.
# The Makefile runs it from the top of the checkout, and sets GO.
set -eu
work=$(mktemp -d)
trap 'chmod -R u+w "$work" && rm -rf "$work"' EXIT
mkdir "$work/home" "$work/path"
git clone -q "file://$PWD" "$work/coneflow"

# A conda tool may share its folder with what the build needs, so the PATH is one folder of links to all the rest.
ln -s "$("$GO" env GOROOT)/bin/go" "$work/path/"
IFS=:
for folder in $PATH; do
	ln -s "$folder"/* "$work/path/" 2>/dev/null || true # the first of each name stays
done
unset IFS
rm -f "$work/path/micromamba" "$work/path/mamba" "$work/path/conda"

GOPROXY=$("$GO" env GOPROXY)
export GOPROXY HOME="$work/home" PATH="$work/path"
unset CI CONEFLOW_SCS_LIB CONEFLOW_ECOS_LIB GO GOPATH MAKEFLAGS XDG_CACHE_HOME XDG_CONFIG_HOME
cd "$work/coneflow"
set -x
make build
bin/coneflow solve examples/mesh.m
make install PREFIX="$HOME/.local"
(cd && .local/bin/coneflow solve .local/share/coneflow/examples/feeder.m)
make test
test -z "$(git status --porcelain)"
