# shellcheck shell=bash
# For tests that use the program from a shell.

# expect_status STATUS TEXT COMMAND...: the command ends with that status, and prints the text.
expect_status() {
  local wanted=$1 text=$2 output status=0
  shift 2
  output=$("$@" 2>&1 </dev/null) || status=$?
  if ((status != wanted)) || [[ $output != *"$text"* ]]; then
    printf 'FAILED: %s\nexpected status %s and: %s\ngot status %s and: %s\n' "$*" "$wanted" "$text" "$status" "$output"
    exit 1
  fi
}

expect() { expect_status 0 "$@"; }
