# Sets $UV, after installing uv in FOLDER if it is not set. uv installs the same packages as pip, far sooner.
# Usage: source .ci/uv.sh FOLDER
if [ -z "${UV:-}" ]; then
    python3 -m pip install --quiet --root-user-action ignore --target "$1/uv" uv
    export UV="$1/uv/bin/uv"
fi
# uv does not read pip's settings, and a folder of wheels may hold torch's small CPU build.
if [ -n "${PIP_FIND_LINKS:-}" ]; then
    export UV_FIND_LINKS=${PIP_FIND_LINKS// /,}
fi
