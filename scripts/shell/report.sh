# shellcheck shell=bash
# Sourced, after strict.sh, by the scripts that run several checks and go on after a failure.

failures=0

# report TITLE COMMAND...: prints the line that .ci/count_results.py counts, which starts with "ok"
# or "FAILED". If the command fails, the end of its output comes first.
report() {
  local title=$1 started=$SECONDS handler output status
  shift
  # Under `if` or `||`, bash would ignore the failures of all of a function's commands but the last.
  handler=$(trap -p ERR)
  set +e
  trap - ERR
  output=$(set -e; eval "$handler"; "$@" 2>&1)
  status=$?
  set -e
  eval "$handler"

  if ((status == 0)); then
    echo "ok      $title ($((SECONDS - started)) s)"
  else
    tail -n 60 <<<"$output" | sed 's/^/    /'
    echo "FAILED  $title"
    failures=$((failures + 1))
  fi
}
