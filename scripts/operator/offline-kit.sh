#!/bin/sh
# Packs fedsign, its dependencies and this Node into one archive, for a machine with no network and no compiler.
# Run it in a built clone, on the same architecture and distribution release as that machine.
set -eu

[ $# = 1 ] || { echo "Usage: $0 KIT.tar.gz" >&2 && exit 2; }
case $1 in /*) kit=$1 ;; *) kit=$PWD/$1 ;; esac
cd "$(dirname "$0")/../.."
if [ ! -f dist/cli/main.js ] || [ ! -d node_modules/pkcs11js/build ]; then
  echo "error: $PWD is not a built clone with the PKCS#11 addon. Run npm ci there first." >&2
  exit 3
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/fedsign/bin"
npm ls --omit=dev --all --parseable >"$work/packages"
{
  printf '%s\n' package.json README.md NOTICES.md dist schemas hsm docs examples scripts/operator
  # The first line is this folder.
  tail -n +2 "$work/packages" | tr '\n' '\0' | xargs -0 realpath --relative-to=.
} | tar -cf - -T - | tar -xf - -C "$work/fedsign"
cp "$(node -p process.execPath)" "$work/fedsign/node"
cat >"$work/fedsign/bin/fedsign" <<'LAUNCHER'
#!/bin/sh
kit=$(dirname "$(readlink -f "$0")")/..
exec "$kit/node" "$kit/dist/cli/main.js" "$@"
LAUNCHER
chmod +x "$work/fedsign/bin/fedsign"
ln -s ../scripts/operator/ceremony.sh "$work/fedsign/bin/fedsign-ceremony"
tar -C "$work" --owner=0 --group=0 -cf - fedsign | gzip -1 >"$kit"

echo 'Write down this SHA-256, and compare it on the signing machine before you unpack:'
sha256sum "$kit"
echo "There, unpack it with tar -xzf, and put fedsign/bin on the PATH."
