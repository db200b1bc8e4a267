#!/bin/sh
# Lays out installations and release archives. The Makefile runs it from the top of the checkout, and sets GO, VERSION
# and STAMP.
#
#   release.sh install PREFIX
#   release.sh uninstall PREFIX
#   release.sh dist OS-ARCH...     the archive with the C solvers, and a pure-Go one for each platform given
set -eu
umask 022

bash_completion=share/bash-completion/completions/coneflow
zsh_completion=share/zsh/site-functions/_coneflow
fish_completion=share/fish/vendor_completions.d/coneflow.fish

# lay_out DIR: the program for $GOOS and $GOARCH, its manual and examples, and the notices of the Go code in it.
lay_out() {
	share=$1/share/coneflow
	mkdir -p "$1/bin" "$share/examples" "$share/licenses/go"
	"$GO" build -trimpath -ldflags "-s -w $STAMP" -o "$1/bin/" ./cmd/coneflow
	cp -R README.md docs "$share/"
	find examples -maxdepth 1 -type f ! -name '*.go' -exec cp {} "$share/examples/" \;
	goroot=$("$GO" env GOROOT)
	[ ! -f "$goroot/LICENSE" ] || cp "$goroot/LICENSE" "$share/licenses/go/" # some distributions keep it elsewhere
	modules=$("$GO" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/coneflow)
	echo "$modules" | sort -u | while read -r module folder; do
		[ -n "$folder" ] || continue
		mkdir -p "$share/licenses/$module"
		find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) \
			-exec install -m 644 {} "$share/licenses/$module/" \;
	done
}

# lay_out_native DIR: the same for this machine, with shell completions and the C solvers if `make libs` got them.
lay_out_native() {
	lay_out "$1"
	for pair in "bash $bash_completion" "zsh $zsh_completion" "fish $fish_completion"; do
		file=$1/${pair#* }
		mkdir -p "${file%/*}"
		"$1/bin/coneflow" completion "${pair%% *}" >"$file"
	done
	if [ -f lib/coneflow/libR.so ]; then
		mkdir -p "$1/lib"
		cp -R lib/coneflow "$1/lib/"
	fi
}

# install_into PREFIX: replaces each file whole, since an older coneflow may be running from there.
install_into() {
	lay_out_native "$stage"
	chmod -R u+w,go+rX "$stage"
	(cd "$stage" && find . -type f) | while read -r file; do
		mkdir -p "$1/${file%/*}"
		cp "$stage/$file" "$1/$file.new"
		mv -f "$1/$file.new" "$1/$file"
	done
	echo "Installed $1/bin/coneflow"
}

uninstall_from() {
	rm -f "$1/bin/coneflow" "$1/$bash_completion" "$1/$zsh_completion" "$1/$fish_completion"
	rm -rf "$1/lib/coneflow" "$1/share/coneflow"
}

# archive NAME: packs the folder of that name, with none of this machine's owners.
archive() {
	chmod -R u+w,go+rX "$stage/$1"
	case $1 in
	*-windows-*) file=$1.zip && "$GO" run ./packaging/internal/zip "$stage/$1" >"$stage/$file" ;;
	*) file=$1.tar.gz && tar -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner -czf "$stage/$file" "$1" ;;
	esac
	mv "$stage/$file" dist/
	echo "Wrote dist/$file"
}

write_archives() {
	mkdir -p dist
	name=coneflow-$VERSION
	(export CGO_ENABLED=1 && lay_out_native "$stage/$name-linux-amd64")
	archive "$name-linux-amd64"
	for platform; do
		(export CGO_ENABLED=0 GOOS="${platform%-*}" GOARCH="${platform#*-}" && lay_out "$stage/$name-$platform")
		archive "$name-$platform"
	done
	(cd dist && sha256sum "$name"-* >SHA256SUMS)
}

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
action=$1
shift
case $action in
install) install_into "$1" ;;
uninstall) uninstall_from "$1" ;;
dist) write_archives "$@" ;;
*) echo "release.sh: no action $action" >&2 && exit 2 ;;
esac
