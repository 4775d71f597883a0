#!/bin/sh
# Takes a small federation from nothing to two releases, with a SoftHSM token. Its files stay in demo/.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)

step() {
  printf '\n== %s\n' "$1"
}

fedsign() {
  printf '$ fedsign %s\n' "$*"
  node "$root/dist/cli/main.js" "$@"
}

publish() {
  fedsign build --out request
  fedsign sign request --out response.json --yes "$@"
  fedsign release request response.json
}

step 'A token, a key and a federation'
# The demo starts afresh each time. It removes earlier releases only if they are its own.
for manifest in "$root"/aggregates/releases/*/release.json; do
  if [ -f "$manifest" ] && ! grep -q '"publisher": "https://federation.example.org"' "$manifest"; then
    echo "error: $root/aggregates holds releases that the demo did not make. Move them away first." >&2
    exit 2
  fi
done
rm -rf "$root/demo" "$root/aggregates/releases" "$root/aggregates/current"
mkdir "$root/demo" && cd "$root/demo"
sh "$root/hsm/softhsm.sh" token
. token/env
key='pkcs11:token=federation;object=signing'
fedsign init . >/dev/null
cp "$root"/examples/entities/*.xml entities/
sed -i -e 's|^releases: .*|releases: ../aggregates|' -e 's/^# \(gzip\|discovery\|mdq\)/\1/' -e 's/^  # \(- name: idps\|  select\)/  \1/' fedsign.yaml
fedsign key generate --key "$key" --subject 'CN=Example Federation Metadata Signer' --out keys/signing.pem

step 'Build, ceremony and release'
publish --first

step 'A new certificate around the same key'
fedsign cert rewrap --key "$key" --cert keys/signing.pem --out keys/rewrapped.pem
sed -i 's|^certificate: .*|certificate: keys/rewrapped.pem|' fedsign.yaml

step 'The next release, in which an IdP starts to change its key'
cp "$root"/examples/changed/*.xml entities/
publish
fedsign migrations

step 'A member who holds only the old certificate still accepts it'
fedsign verify ../aggregates/current/all.xml --trust keys/signing.pem
fedsign journal verify --release ../aggregates/current

printf '\nThe release is in aggregates/current. Open index.html there to look at it.\n'
