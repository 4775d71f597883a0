#!/bin/sh
# Runs the demo under another major version of Node, which it installs in .cache from the npm package "node".
# The clone must be built. The PKCS#11 addon uses Node-API, so one build of it serves every version.
set -eu
cd "$(dirname "$0")/.."

case ${1:-} in '' | *[!0-9]*) echo "Usage: $0 MAJOR, such as 24" >&2 && exit 2 ;; esac
folder=$PWD/.cache/node-$1

is_installed() {
  "$folder/node_modules/.bin/node" --version 2>/dev/null | grep -q "^v$1\."
}

if ! is_installed "$1"; then
  rm -rf "$folder" && mkdir -p "$folder"
  # The package's install script is what fetches the binary for this platform.
  echo '{ "private": true, "allowScripts": { "node": true } }' >"$folder/package.json"
  npm install --prefix "$folder" --no-audit --no-fund --no-package-lock --ignore-scripts=false "node@$1"
  is_installed "$1" || { echo "error: Node $1 could not be installed in $folder." >&2 && exit 3; }
fi

PATH=$folder/node_modules/.bin:$PATH
echo "The demo, under Node $(node --version)"
sh scripts/demo.sh
