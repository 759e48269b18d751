# shellcheck shell=bash
# Sourced by a script, so that it stops at the first command that fails, and says which that was.
set -Eeuo pipefail
trap 'echo "$0: line $LINENO failed with status $?: $BASH_COMMAND" >&2' ERR

# fail MESSAGE...: ends the script.
fail() {
  echo "$0: $*" >&2
  exit 1
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
  local log output status=0
  log=$(mktemp) # Not a pipe, which a server that the command starts would keep open.
  "$@" >"$log" 2>&1 || status=$?
  output=$(<"$log")
  rm "$log"
  ((status == 0)) || fail "'$*' failed with status $status:"$'\n'"$output"
}
