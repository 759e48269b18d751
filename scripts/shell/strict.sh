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
  local output
  output=$("$@" 2>&1) || fail "'$*' failed with status $?:"$'\n'"$output"
}
