#!/bin/sh
# tpm2-pkcs11 on a software TPM. A TPM has room for few objects, so it needs the resource manager, and that a bus.
. "$(dirname "$0")/common.sh"
need swtpm dbus-daemon dbus-send tpm2-abrmd tpm2_ptool
module=$(library pkcs11/libtpm2_pkcs11.so)

mkdir tpm store
service swtpm socket --tpm2 --flags not-need-init,startup-clear --tpmstate dir=tpm \
  --server "type=unixio,path=$PWD/swtpm" --ctrl "type=unixio,path=$PWD/swtpm.ctrl"
export DBUS_SESSION_BUS_ADDRESS="unix:path=$PWD/bus"
service dbus-daemon --session --nofork --address "$DBUS_SESSION_BUS_ADDRESS"
wait_until test -S swtpm -a -S bus
service tpm2-abrmd --session --allow-root --tcti "swtpm:path=$PWD/swtpm"
wait_until dbus-send --session --print-reply --dest=com.intel.tss2.Tabrmd / org.freedesktop.DBus.Peer.Ping

manager=tabrmd:bus_type=session
export TPM2TOOLS_TCTI=$manager TPM2_PKCS11_TCTI=$manager TSS2_LOG=fapi+none
export TPM2_PKCS11_BACKEND=esysdb TPM2_PKCS11_STORE="$PWD/store"
tpm2_ptool init >&2
tpm2_ptool addtoken --pid 1 --label federation --userpin "$FEDSIGN_PIN" --sopin "$officer_pin" >&2

export FEDSIGN_PKCS11_MODULE="$module"
"$@"
