# Sourced: `stage COMMAND...` runs a command, and says how long it took.
stage() {
  local began=$SECONDS
  "$@"
  echo "== $* took $((SECONDS - began)) s, and ended after $SECONDS s"
}
