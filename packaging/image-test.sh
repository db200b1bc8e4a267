#!/usr/bin/env bash
# Builds the Dockerfile and checks the image: its size, its user, its notices, and smoke.sh inside it. The Makefile runs
# it from the top of the checkout, and sets GO and VERSION.
#
# Without a Docker engine it uses buildah, as root, and pulls nothing: it makes the base image from Debian's packages
# with mmdebstrap and this machine's Go, and keeps it in the cache folder for the next run.
set -euo pipefail

readonly image=localhost/coneflow:test size_limit=200000000
readonly cache=${XDG_CACHE_HOME:-$HOME/.cache}/coneflow/image

fail() { echo "image-test: $*" >&2 && exit 1; }

with_docker() {
	docker build --build-arg VERSION="$VERSION" -t "$image" .
	size=$(docker image inspect -f '{{.Size}}' "$image")
	user=$(docker image inspect -f '{{.Config.User}}' "$image")
	entry=$(docker run --rm --network none "$image" --version)
	docker run --rm --network none --entrypoint /bin/sh "$image" -c "$checks" checks /usr/local
}

buildah() { command buildah --root "$cache/store" --runroot "$cache/run" --storage-driver vfs "$@"; }

has_image() { buildah inspect --type image "$1" &>/dev/null; }

make_go_image() {
	local container
	echo "Making $1, which takes some minutes once"
	mmdebstrap --quiet --variant=essential --include=gcc,libc6-dev,make --format=tar bookworm "$cache/base.tar"
	container=$(buildah from scratch)
	buildah add -q "$container" "$cache/base.tar" / >/dev/null
	rm "$cache/base.tar"
	cp -RL "$("$GO" env GOROOT)" "$(buildah mount "$container")/usr/local/go"
	buildah config --env PATH=/usr/local/go/bin:/usr/local/bin:/usr/bin:/bin "$container"
	buildah commit -q --rm "$container" "$1" >/dev/null
}

# The packages are in the build context, so the build must not download them: this micromamba only fails.
make_conda_image() {
	local container
	container=$(buildah from scratch)
	buildah copy -q "$container" /bin/false /bin/micromamba >/dev/null
	buildah commit -q --rm "$container" "$1" >/dev/null
}

with_buildah() {
	local go_image conda_image=localhost/coneflow-no-conda container program
	{ type -P buildah && type -P mmdebstrap; } >/dev/null || fail 'it needs a Docker engine, or else: apt-get install buildah mmdebstrap'
	((EUID == 0)) || fail 'without a Docker engine it must run as root'
	export BUILDAH_ISOLATION=chroot
	mkdir -p "$cache"
	exec {lock}>"$cache/lock" && flock "$lock"
	trap 'buildah rm --all >/dev/null; buildah rmi --prune >/dev/null' EXIT

	go_image=localhost/coneflow-build:$("$GO" env GOVERSION | cut -d ' ' -f 1)
	has_image "$go_image" || make_go_image "$go_image"
	has_image "$conda_image" || make_conda_image "$conda_image"
	# The modules come from this machine's cache, since the new image knows nothing of its proxies and certificates.
	# The build cache is this machine's too, which saves minutes.
	"$GO" mod download
	buildah bud --pull-never --build-arg GO_IMAGE="$go_image" --build-arg CONDA_IMAGE="$conda_image" \
		--volume "$("$GO" env GOMODCACHE)/cache/download:/modules:ro" --build-arg GOPROXY=file:///modules \
		--volume "$("$GO" env GOCACHE):/root/.cache/go-build" --build-arg VERSION="$VERSION" -t "$image" .

	container=$(buildah from --pull-never "$image")
	size=$(du -sb "$(buildah mount "$container")" | cut -f 1)
	user=$(buildah inspect --type image -f '{{.OCIv1.Config.User}}' "$image")
	program=$(buildah inspect --type image -f '{{index .OCIv1.Config.Entrypoint 0}}' "$image")
	entry=$(buildah run "$container" -- "$program" --version)
	buildah run "$container" -- /bin/sh -c "$checks" checks /usr/local
}

# shellcheck disable=SC2016 # the shell in the image expands it
checks='set -e
for notice in scs.txt ecos.txt blas.txt lapack.txt README.md; do
	test -s "/usr/local/lib/coneflow/licenses/$notice" || { echo "FAILED: no notice $notice" && exit 1; }
done
! test -w /usr/local/bin/coneflow || { echo "FAILED: the user may change the program" && exit 1; }
'$(<packaging/smoke.sh)

if docker info &>/dev/null; then with_docker; else with_buildah; fi
[[ $entry == *"$VERSION"* ]] || fail "the entry point says '$entry', not the version $VERSION"
[[ $user =~ ^[1-9][0-9]*(:|$) ]] || fail "the image runs as '$user', which is not a number other than root's"
((size < size_limit)) || fail "the image takes $size bytes, and the limit is $size_limit"
echo "image-test passed: $((size / 1000000)) MB, user $user"
