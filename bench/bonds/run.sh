#!/usr/bin/env bash
# Times accrued interest, yield, duration and convexity for 20,000 generated bond-days beside QuantLib, and checks
# that the sums of each agree. Needs g++ and QuantLib's C++ library (libquantlib0-dev on Debian).
#
# Usage: bench/bonds/run.sh [BOND_MEASURES]. Given that example already built, it does not call cargo.
set -euo pipefail
measures=${1:+$(realpath "$1")}
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
repeats=50

if [ -z "$measures" ]; then
  cargo build --quiet --release -p index-ledger-finance --example bond_measures
  measures=${CARGO_TARGET_DIR:-target}/release/examples/bond_measures
fi
g++ -std=c++17 -O3 -DNDEBUG bench/bonds/quantlib.cpp -lQuantLib -o "$scratch/peer"

TIMEFORMAT='%U + %S'
ours=$({ time "$measures" "$repeats" >"$scratch/ours"; } 2>&1)
theirs=$({ time "$scratch/peer" >"$scratch/theirs"; } 2>&1)
diff "$scratch/ours" "$scratch/theirs"
LC_ALL=C awk "BEGIN {
    ours = ($ours) / $repeats / 20000 * 1e6; theirs = ($theirs) / 20000 * 1e6
    printf \"processor time a bond-day: index-ledger %.2f us, QuantLib %.0f us, ratio %.0f\n\", ours, theirs, theirs / ours
}"
