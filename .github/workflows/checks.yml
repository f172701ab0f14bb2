# Runs .ci/run on each pull request. This workflow has been linted, and has not been run.
name: checks
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # The script installs Debian 12's packages.
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      # The checkout belongs to another user than the container's, so git would refuse to list it.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
