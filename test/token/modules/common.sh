# Sourced by each set-up in this folder. A set-up makes the token "federation" in the working folder, which must be
# empty and have a short path, runs the command that it was given, and then ends the services that it started.
# It exits with 77 if this machine cannot run the module.
set -eu

export FEDSIGN_PIN="Pin-$(od -An -N2 -tx1 /dev/urandom | tr -d ' \n')"
officer_pin=$(od -An -N4 -tx1 /dev/urandom | tr -d ' \n')
services=
trap '[ -z "$services" ] || kill $services 2>/dev/null || true' EXIT
trap 'exit 143' TERM INT

skip() {
  echo "$1" >&2
  exit 77
}

need() {
  for program; do command -v "$program" >/dev/null || skip "$program is not installed"; done
}

library() {
  for path in /usr/lib/*-linux-*/"$1" /usr/lib64/"$1" /usr/lib/"$1"; do
    if [ -f "$path" ]; then echo "$path" && return; fi
  done
  skip "$1 is not installed"
}

# Starts the set-up again in mount, IPC and process namespaces of its own, so that it can hide the machine's settings.
isolate() {
  [ $$ != 1 ] || return 0
  [ "$(id -u)" = 0 ] || skip 'it needs root'
  flags='--mount --ipc --pid --fork --kill-child --mount-proc'
  unshare $flags true 2>/dev/null || skip 'namespaces cannot be made here'
  exec unshare $flags sh "$0" "$@"
}

service() {
  "$@" >>services.log 2>&1 &
  services="$! $services"
}

wait_until() {
  for _ in $(seq 300); do
    if "$@" >/dev/null 2>&1; then return; fi
    sleep 0.1
  done
  echo "This never succeeded: $*" >&2
  cat services.log >&2
  exit 1
}
