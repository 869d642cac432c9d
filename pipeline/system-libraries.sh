#!/bin/sh
# Install the system libraries that Gmsh and off-screen drawing need, or say how to.
# Usage: system-libraries.sh PYTHON
set -eu
python=$1
[ "$(uname)" = Linux ] || exit 0

complete() {
    "$python" -c '
import ctypes, gmsh
ctypes.CDLL("libEGL.so.1"), ctypes.CDLL("libEGL_mesa.so.0")' 2>/dev/null
}
complete && exit 0

packages="$("$python" -c 'from poleshim.meshing.session import SYSTEM_LIBRARIES as l; print(l)')"
packages="$packages libegl1 libegl-mesa0 libgl1-mesa-dri"
install="apt-get update && apt-get install -y --no-install-recommends $packages"

if command -v apt-get >/dev/null; then
    if [ "$(id -u)" = 0 ]; then
        sh -c "$install" || true
    elif sudo -n true 2>/dev/null; then
        sudo sh -c "$install" || true
    fi
    complete && exit 0
fi

echo "System libraries are missing. On Debian or Ubuntu, run this and then make again:" >&2
echo "    sudo sh -c '$install'" >&2
# Without Gmsh nothing works; without Mesa only the field maps may not be drawn.
"$python" -c 'import gmsh' 2>/dev/null
