name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  check:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, and makes network namespaces.
    container:
      image: debian:bookworm
      options: --privileged
    timeout-minutes: 40
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl git bzip2 libicu72
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - uses: actions/setup-dotnet@v4
        with:
          global-json-file: global.json
      - uses: mamba-org/setup-micromamba@v2
      - run: .ci/run
      - run: packaging/archive
      - uses: actions/upload-artifact@v4
        with:
          name: tessera
          path: artifacts/*.tar.gz
