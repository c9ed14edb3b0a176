#!/usr/bin/env bash
# Lets the new environment import the ktarma that runs the workflow, which sets this variable.
set -eu
packages=$("$CONDA_PREFIX/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
printf '%s\n' "$KTARMA_IMPORT_PATH" >"$packages/ktarma.pth"
