# coneflow, on amd64 with SCS and ECOS. Those are GPL binaries: read third_party/README.md before you pass the image on.
#
#   docker build -t coneflow .
#   docker run --rm -v "$PWD:/data" --user "$(id -u):$(id -g)" coneflow solve case.m

ARG GO_IMAGE=golang:1.26-bookworm
ARG CONDA_IMAGE=mambaorg/micromamba:2

FROM ${CONDA_IMAGE} AS conda

FROM ${GO_IMAGE} AS build
# `make libs` runs this only for the packages that third_party/packages in the build context lacks.
COPY --from=conda /bin/micromamba /usr/local/bin/micromamba
WORKDIR /src
ARG GOPROXY
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
# The solvers' packages exist for amd64 alone, where the image must not come out without them.
RUN if [ "$(go env GOARCH)" = amd64 ]; then make libs; fi && \
    make install DESTDIR=/image VERSION="${VERSION}" && sh packaging/image-root.sh /image

FROM scratch
COPY --from=build /image/ /
ENV PATH=/usr/local/bin:/bin
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/usr/local/bin/coneflow"]
CMD ["--help"]
