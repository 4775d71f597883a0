#!/bin/sh
# Installs what the demo, the benchmark or the tests need on Debian or Ubuntu, and builds. A second run only builds.
set -eu
cd "$(dirname "$0")/.."

# A compiler for the PKCS#11 addon, the OASIS and W3C schemas, a token, and ssh-keygen for endorsements.
packages='g++ make python3 opensaml-schemas xmltooling-schemas softhsm2 openssh-client'
xml_tools='openssl xmlsec1 libxml2-utils'
for_tests="$xml_tools opensc git util-linux"
web_server='nginx libnginx-mod-http-js'
ssh_server='openssh-server libwrap0'
# These are unpacked into .cache and not installed, since installing them would start a server.
unpacked=''
case ${1:-} in
  demo) ;;
  bench)
    packages="$packages $xml_tools shibboleth-sp-utils time libnsl2"
    unpacked=$ssh_server
    ;;
  test)
    packages="$packages $for_tests"
    unpacked=$web_server
    ;;
  test:all)
    packages="$packages $for_tests"
    # The software with which members read metadata.
    packages="$packages shibboleth-sp-utils python3-pysaml2 python3-lasso php-cli php-xml php-mbstring curl"
    packages="$packages default-jdk-headless libapr1 libaprutil1"
    # The other PKCS#11 modules that test/token/modules sets up: NSS, p11-kit, openCryptoki and a TPM.
    packages="$packages libnss3-tools p11-kit p11-kit-modules opencryptoki"
    packages="$packages swtpm dbus tpm2-abrmd tpm2-tools libtss2-tcti-tabrmd0 libtss2-tcti-swtpm0"
    packages="$packages libtpm2-pkcs11-1 libtpm2-pkcs11-tools"
    # The two ways to an unattended signer. The unpacked sshd needs libnsl2.
    packages="$packages sudo libnsl2"
    unpacked="$web_server $ssh_server simplesamlphp apache2-bin libapache2-mod-auth-mellon"
    if ! command -v chromium >/dev/null && ! command -v chromium-browser >/dev/null; then
      if grep -qs '^ID=ubuntu' /etc/os-release; then browser=chromium-browser; else browser=chromium; fi
      packages="$packages $browser fonts-dejavu-core"
    fi
    ;;
  *) echo "Usage: $0 demo|bench|test|test:all" >&2 && exit 2 ;;
esac

fail() {
  printf 'error: %s\n' "$@" >&2
  exit 3
}

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; elif [ -t 0 ]; then sudo "$@"; else sudo -n "$@"; fi
}

missing_packages() {
  for package in $packages; do
    dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed || printf ' %s' "$package"
  done
}

missing_unpacked() {
  for package in $unpacked; do [ -d ".cache/$package" ] || printf ' %s' "$package"; done
}

node -e 'const [a, b] = process.versions.node.split(".").map(Number); process.exit(a > 20 || (a === 20 && b >= 19) ? 0 : 1)' ||
  fail "Node $(node --version) is too old. Install Node 20.19 or later."

if [ -n "${FEDSIGN_SKIP_PACKAGES:-}" ]; then
  echo 'FEDSIGN_SKIP_PACKAGES is set, so no system package is looked for.'
elif [ -n "$(missing_packages)$(missing_unpacked)" ]; then
  command -v apt-get >/dev/null ||
    fail "There is no apt-get. Install what matches these Debian packages, then set FEDSIGN_SKIP_PACKAGES=1:$(missing_packages)$(missing_unpacked)"
  as_root apt-get update -qq || echo 'warning: the package lists could not be updated.' >&2
  if [ -n "$(missing_packages)" ]; then
    echo "Installing$(missing_packages)"
    # shellcheck disable=SC2046
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(missing_packages) >/dev/null ||
      fail "These packages are missing and could not be installed:$(missing_packages)" "As root, run: apt-get install$(missing_packages)"
  fi
  for package in $(missing_unpacked); do
    echo "Unpacking $package into .cache"
    rm -rf .cache/download && mkdir -p .cache/download
    (cd .cache/download && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package" && dpkg -x ./*.deb files) ||
      fail "The package $package could not be downloaded. Fetch its .deb and run: dpkg -x FILE.deb .cache/$package"
    mv .cache/download/files ".cache/$package" && rm -rf .cache/download
  done
fi

has_addon() {
  node -e 'require("pkcs11js")' 2>/dev/null
}

stamp="$(node --version) $(cksum <package-lock.json)"
if [ "$(cat node_modules/.installed 2>/dev/null)" = "$stamp" ] && has_addon; then
  npm run --silent build
else
  # This builds too, through the prepare script.
  npm ci --include=dev --include=optional || fail 'npm ci failed; its messages are above.'
  has_addon || fail "The PKCS#11 addon did not compile. It needs g++, make, python3 and Node's headers. To see why: npm install --no-save --foreground-scripts pkcs11js"
  [ -x dist/cli/main.js ] || npm run --silent build
  echo "$stamp" >node_modules/.installed
fi
