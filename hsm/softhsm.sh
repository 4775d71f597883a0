#!/bin/sh
# Makes a SoftHSM token under DIR, and writes DIR/env to be sourced. A second run keeps the token and its keys.
set -eu
umask 077

fail() {
  printf 'error: %s\n' "$2" >&2
  exit "$1"
}

quoted() {
  printf "'%s'" "$(printf '%s' "$1" | sed "s/'/'\\\\''/g")"
}

random_pin() {
  od -An -N12 -tx1 /dev/urandom | tr -d ' \n'
}

has_token() {
  softhsm2-util --show-slots | sed -n 's/ *$//; s/^ *Label: *//p' | grep -Fqx -- "$label"
}

case "$#:${1:-}" in
  [12]:[!-]*) ;;
  *) fail 2 "Usage: $0 DIR [LABEL]" ;;
esac
label=${2:-federation}
[ "$(printf '%s' "$label" | wc -c)" -le 32 ] || fail 2 "The label $label is over 32 bytes. Choose a shorter one."

module=
for candidate in /usr/lib/softhsm /usr/lib/*/softhsm /usr/lib64/pkcs11 /usr/local/lib/softhsm /opt/homebrew/lib/softhsm; do
  if [ -f "$candidate/libsofthsm2.so" ]; then
    module=$candidate/libsofthsm2.so
    break
  fi
done
if [ -z "$module" ] || ! command -v softhsm2-util >/dev/null; then
  fail 3 'SoftHSM is not installed. On Debian or Ubuntu: sudo apt-get install softhsm2'
fi

mkdir -p "$1"
dir=$(CDPATH='' cd "$1" && pwd)
case $dir in
  *[#=]*) fail 2 "SoftHSM's configuration cannot name $dir, which has a # or = in it. Choose another folder." ;;
esac
mkdir -p "$dir/tokens"
export SOFTHSM2_CONF="$dir/softhsm2.conf"
printf 'directories.tokendir = %s\nobjectstore.backend = file\nlog.level = ERROR\n' "$dir/tokens" >"$SOFTHSM2_CONF"

if has_token; then
  [ -s "$dir/pin" ] || fail 3 "The token $label exists, but $dir/pin is gone. Restore it, or remove $dir to start again."
  echo "Kept the SoftHSM token $label in $dir."
else
  [ -s "$dir/pin" ] || random_pin >"$dir/pin"
  # softhsm2-util takes PINs from its arguments or a terminal, so a process listing shows these for a moment.
  softhsm2-util --init-token --free --label "$label" --pin "$(cat "$dir/pin")" --so-pin "$(random_pin)" >/dev/null ||
    fail 3 "SoftHSM could not make a token in $dir/tokens. Check that the folder is writable."
  echo "Made the SoftHSM token $label in $dir."
fi
chmod 600 "$dir/pin"

cat >"$dir/env" <<ENV
export SOFTHSM2_CONF=$(quoted "$SOFTHSM2_CONF")
export FEDSIGN_PKCS11_MODULE=$(quoted "$module")
export FEDSIGN_PIN="\$(cat $(quoted "$dir/pin"))"
ENV
printf 'To use it: . %s\n' "$(quoted "$dir/env")"
