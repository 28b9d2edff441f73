#!/bin/sh
# Three shell workers share one session, with curl, jq and awk. Needs `clarsta serve`.
# The problem: the box of greatest volume whose length, width and height add up to at most 3.
set -eu
sessions=${CLARSTA_URL:-http://127.0.0.1:8000}/v1/sessions

call() {
    curl -sS --fail --retry 5 -H 'Content-Type: application/json' \
        ${CLARSTA_KEY:+-H "Authorization: Bearer $CLARSTA_KEY"} "$@"
}

volume() { awk '{ printf "%.17g", $1 * $2 * $3 }'; }

work() {
    while next=$(call "$session/next-points?worker=$1&wait=20") && echo "$next" | grep -q '"running"'; do
        echo "$next" | jq -r '.points[] | [.id, .x[]] | @tsv' | while read -r id x; do
            call "$session/evaluations" -o /dev/null \
                -d "{\"evaluations\": [{\"id\": $id, \"value\": $(echo "$x" | volume)}]}"
        done
    done
}

created=$(call "$sessions" -d '{
  "name": "largest box", "dimension": 3, "direction": "maximize", "x0": [1.5, 0.5, 0.5],
  "constraints": [{"type": "box", "lower": 0, "upper": 2}, {"type": "halfspace", "normal": 1, "offset": 3}],
  "parameters": {"max_evaluations": 40, "parallelism": 3, "seed": 1}
}')
session=$sessions/$(echo "$created" | jq -r .id)

for name in a b c; do work $name & done
wait
call "$session" | jq -c .best
