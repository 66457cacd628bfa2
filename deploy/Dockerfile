# Build from the top of the checkout: docker build -f deploy/Dockerfile -t walkman .

# Any Debian 12 image. Where no registry can be reached, deploy/make-base-image makes one.
ARG BASE=debian:12-slim

FROM ${BASE} AS package
# A package to use instead of compiling, such as build/walkman_0.2.0_amd64.deb. It is a condition
# and not a stage, because the classic builder runs every stage, needed or not.
ARG DEB=
WORKDIR /src
COPY dev ./
COPY packages/build.txt packages/
RUN [ -n "$DEB" ] || ./dev install build
COPY . .
RUN if [ -n "$DEB" ]; then cp "$DEB" /walkman.deb; else \
      rm -rf build && CMAKE_FLAGS=-DWALKMAN_TESTS=OFF CCACHE_DISABLE=1 ./dev build && \
      cd build && cpack && cp walkman_*.deb /walkman.deb; \
    fi

FROM ${BASE}
COPY --from=package /walkman.deb /tmp/
# The group may write state, so that an agent can run as the owner of a private data file.
RUN groupadd --gid 10001 walkman && \
    useradd --uid 10001 --gid walkman --no-log-init --shell /usr/sbin/nologin walkman && \
    install -d -o walkman -g walkman -m 770 /var/lib/walkman && \
    apt-get -qq -o Acquire::Languages=none update && \
    DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends /tmp/walkman.deb && \
    rm -rf /tmp/walkman.deb /var/lib/apt/lists/* /var/cache/apt/*.bin /var/cache/apt/archives/*.deb
USER 10001:10001
ENTRYPOINT ["walkman"]
CMD ["--help"]
