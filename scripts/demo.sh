#!/bin/sh
# Takes a small federation from nothing to two releases and a refused forgery, with a SoftHSM token.
# Its files stay in demo/.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)

step() {
  printf '\n== %s\n' "$1"
}

fedsign() {
  printf '$ fedsign %s\n' "$*"
  node "$root/dist/cli/main.js" "$@"
}

endorse() {
  fedsign endorse entities --identity keeper-key --out endorsement --yes "$@"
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
cp "$root"/examples/entities/north-idp.xml "$root"/examples/entities/library-sp.xml entities/
sed -i -e 's|^releases: .*|releases: ../aggregates|' -e 's/^# \(gzip\|discovery\|mdq\)/\1/' -e 's/^  # \(- name: idps\|  select\)/  \1/' fedsign.yaml
fedsign key generate --key "$key" --subject 'CN=Example Federation Metadata Signer' --out keys/signing.pem

step 'Another federation, whose signed feed we import and the signer takes as evidence'
(
  fedsign init upstream --publisher https://upstream.example.net
  cd upstream
  cp "$root"/examples/entities/sud-idp.xml "$root"/examples/entities/compute-sp.xml entities/
  sed -i -e 's/object=signing/object=upstream/' -e '/^ *endorse/d' fedsign.yaml signer.yaml
  fedsign key generate --key 'pkcs11:token=federation;object=upstream' --subject 'CN=Upstream Signer' --algorithm rsa-2048 --out keys/signing.pem
  fedsign run --first
) >/dev/null
cp upstream/keys/signing.pem keys/upstream.pem
feed=upstream/aggregates/current/all.xml
sed -i "/^ *endorsement:/a\\  - { name: upstream, kind: import, path: $feed, trust: [keys/upstream.pem], evidence: true }" fedsign.yaml
echo 'upstreams: [{ name: upstream, trust: [keys/upstream.pem] }]' >>signer.yaml
fedsign verify "$feed" --trust keys/upstream.pem

step 'The keeper of the registry endorses our own entities with an SSH key'
ssh-keygen -q -t ed25519 -N '' -C '' -f keeper-key
echo "keeper@federation.example.org $(cat keeper-key.pub)" >>endorsers
endorse --publisher https://federation.example.org

step 'Build, ceremony and release'
publish --first

step 'An intruder on the online machine redirects a service, and the signer refuses'
sed -i 's|https://app.library.example.org/acs|https://intruder.example.com/acs|' entities/library-sp.xml
fedsign build --out forged-request >/dev/null 2>&1
status=0
fedsign sign forged-request --out forged-response.json --yes >refusal.txt 2>&1 || status=$?
cat refusal.txt
if [ "$status" != 1 ] || [ -e forged-response.json ] || ! grep -q 'Stopped at the gate unvouched' refusal.txt; then
  echo 'error: the signer did not refuse the forgery at the gate unvouched.' >&2
  exit 1
fi
echo 'That refusal is as it should be: nothing was signed.'
cp "$root"/examples/entities/library-sp.xml entities/

step 'A new certificate around the same key'
fedsign cert rewrap --key "$key" --cert keys/signing.pem --out keys/rewrapped.pem
echo 'The demo has no members to tell, so it uses the certificate at once, and build warns of that.'
sed -i 's|^certificate: .*|certificate: keys/rewrapped.pem|' fedsign.yaml

step 'The next release, in which an IdP starts to change its key'
cp "$root"/examples/changed/*.xml entities/
endorse
publish
fedsign migrations

step 'A member who holds only the old certificate still accepts it'
fedsign verify ../aggregates/current/all.xml --trust keys/signing.pem
fedsign journal verify --release ../aggregates/current

printf '\nThe release is in aggregates/current. Open index.html there to look at it.\n'
echo 'docs/tutorial.md takes you through these steps yourself.'
