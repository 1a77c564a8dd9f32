#!/usr/bin/env bash
# Installs graphlode and Ray on an Ubuntu node, with any further packages named as arguments.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
environment=~/graphlode-env

if [ ! -x "$environment/bin/python" ]; then
    sudo apt-get -o DPkg::Lock::Timeout=600 update -qq
    sudo apt-get -o DPkg::Lock::Timeout=600 install -y -qq python3-venv rsync
    python3 -m venv ~/uv-env
    ~/uv-env/bin/pip install --quiet --constraint "$source/infra/constraints.txt" uv
    # Ray needs one Python version on every node, whatever the machine image has.
    ~/uv-env/bin/uv venv --seed --python 3.11 "$environment"
    echo "source $environment/bin/activate" >> ~/.bashrc
fi
~/uv-env/bin/uv pip install --quiet --compile-bytecode --python "$environment/bin/python" \
    --constraint "$source/infra/constraints.txt" --reinstall-package graphlode \
    "${source}[cluster]" "$@"
"$environment/bin/graphlode" compile
