#!/bin/sh
# NSS's software token. It learns its folder only from an argument of C_Initialize, which p11-kit's proxy supplies.
. "$(dirname "$0")/common.sh"
need certutil
softoken=$(library libsoftokn3.so)
proxy=$(library p11-kit-proxy.so)
isolate "$@"

mkdir database
echo "$FEDSIGN_PIN" >pin
certutil -N -d sql:database -f pin

# The proxy offers every module that is registered, so this must be the only one.
for folder in /etc/pkcs11 /usr/share/p11-kit/modules; do
  if [ -d $folder ]; then mount -t tmpfs tmpfs $folder; fi
done
cat >/usr/share/p11-kit/modules/nss.module <<MODULE
module: $softoken
x-init-reserved: configdir='sql:$PWD/database' dbTokenDescription='federation'
MODULE

export FEDSIGN_PKCS11_MODULE="$proxy"
"$@"
