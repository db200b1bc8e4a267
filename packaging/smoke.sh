#!/bin/sh
# Checks an installation: every solver, a batch and a bench. It writes into the working folder, and uses nothing but
# the shell and coneflow, so that it also runs inside the image.
#
#   smoke.sh PREFIX
set -eu
coneflow=$1/bin/coneflow
network=$1/share/coneflow/examples/mesh.m

# expect TEXT WHAT OUTPUT
expect() {
	case $3 in
	*"$1"*) echo "ok: $2" ;;
	*) printf 'FAILED: %s; no %s in:\n%s\n' "$2" "$1" "$3" >&2 && exit 1 ;;
	esac
}

# count PATTERN FILE: the lines that contain the pattern.
count() {
	lines=0
	while read -r line; do
		case $line in *"$1"*) lines=$((lines + 1)) ;; esac
	done <"$2"
	echo "$lines lines"
}

"$coneflow" --version
expect "$1/lib/coneflow/libscs.so" 'SCS is the installed one' "$("$coneflow" solvers --json)"
expect "$1/lib/coneflow/libecos.so" 'ECOS is the installed one' "$("$coneflow" solvers --json)"
for run in 'native chordal' 'ecos bfm' 'scs bfm' 'scs chordal'; do
	result=$("$coneflow" solve "$network" --solver "${run% *}" --relaxation "${run#* }" --json)
	expect '"status": "optimal"' "$run is optimal" "$result"
done

"$coneflow" batch "$network" --out batch --sample 8
"$coneflow" merge batch --csv batch.csv
expect '8 lines' 'the batch has a row for each scenario' "$(count , batch.csv | { read -r n _ && echo "$((n - 1)) lines"; })"

"$coneflow" bench "$network" --out bench --solvers native,ecos,scs --relaxations bfm --repeats 1
expect '3 lines' 'the bench has an optimum from each solver' "$(count ,optimal, bench/results.csv)"
expect '</html>' 'the bench has a report' "$(while read -r line; do echo "$line"; done <bench/report.html; echo "$line")"
