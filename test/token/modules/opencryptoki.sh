#!/bin/sh
# openCryptoki's software token, whose folders are fixed when it is compiled.
. "$(dirname "$0")/common.sh"
need pkcsslotd pkcs11-tool
module=$(library pkcs11/libopencryptoki.so)
isolate "$@"

for folder in /etc/opencryptoki /var/lib/opencryptoki /run /dev/shm; do mount -t tmpfs tmpfs $folder; done
mkdir -p /run/lock/opencryptoki/swtok /var/lib/opencryptoki/swtok/TOK_OBJ
chgrp -R pkcs11 /run/lock/opencryptoki /var/lib/opencryptoki
chmod -R 770 /run/lock/opencryptoki /var/lib/opencryptoki
cat >/etc/opencryptoki/opencryptoki.conf <<CONFIGURATION
version opencryptoki-3.1
slot 0
{
  stdll = libpkcs11_sw.so
}
CONFIGURATION

# The daemon ends with the process namespace.
pkcsslotd
wait_until pkcs11-tool --module "$module" --list-slots
# A new software token has this security officer's PIN.
factory_pin=87654321
pkcs11-tool --module "$module" --so-pin $factory_pin --init-token --label federation >&2
pkcs11-tool --module "$module" --so-pin $factory_pin --login --init-pin --pin "$FEDSIGN_PIN" >&2

export FEDSIGN_PKCS11_MODULE="$module"
"$@"
