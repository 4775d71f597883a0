#!/bin/sh
# SoftHSM in a process of its own, reached through p11-kit's client.
. "$(dirname "$0")/common.sh"
need p11-kit
client=$(library pkcs11/p11-kit-client.so)

"$(dirname "$0")/../../../hsm/softhsm.sh" softhsm >&2
. softhsm/env
service p11-kit server --foreground --name "$PWD/socket" --provider "$FEDSIGN_PKCS11_MODULE" pkcs11:token=federation
wait_until test -S socket

export P11_KIT_SERVER_ADDRESS="unix:path=$PWD/socket" FEDSIGN_PKCS11_MODULE="$client"
"$@"
