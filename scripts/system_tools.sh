#!/bin/sh
# Install the system tools that the tests need, or name the command that does.
set -eu

missing=""
for pair in iverilog:iverilog verilator:verilator yosys:yosys nextpnr-ice40:nextpnr-ice40 g++:g++ gc:graphviz \
    chromium:chromium; do
    command -v "${pair%%:*}" >/dev/null || missing="$missing ${pair##*:}"
done
[ -f /usr/share/qflow/tech/osu018/osu018_stdcells.lib ] || missing="$missing qflow-tech-osu018"
# cocotb embeds Python, which Debian's own interpreter allows only with this package.
"$1" -m find_libpython >/dev/null 2>&1 || missing="$missing libpython3-dev"
[ -n "$missing" ] || exit 0

if [ "$(id -u)" = 0 ]; then as_root=""; else as_root="sudo -n"; fi
if command -v apt-get >/dev/null && $as_root true 2>/dev/null; then
    $as_root apt-get update -qq || true
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing && exit 0
fi
echo "Some system tools are missing. Install them with: sudo apt-get install$missing" >&2
[ -z "${CI:-}" ] || exit 1
echo "The tests that need them will be skipped." >&2
