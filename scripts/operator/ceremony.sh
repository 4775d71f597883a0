#!/bin/sh
# Guides a ceremony whose request and response travel on removable media. Run it in the folder with the YAML file.
set -eu

usage() {
  cat >&2 <<USAGE
Usage, in the folder with the YAML file: fedsign-ceremony STEP MEDIA [FLAG...]

  export   online:  build a request onto the media
  sign     offline: check the journal, review and sign
  import   online:  release, and leave a receipt on the media for the next ceremony

FLAGs go to fedsign build, sign or release. FEDSIGN names the command, and FEDSIGN_SIGNER the signer.yaml.
USAGE
  exit 2
}

fail() {
  printf 'error: %s\n' "$1" >&2
  exit 2
}

[ $# -ge 2 ] || usage
case $1 in export | sign | import) ;; *) usage ;; esac
step=$1 media=$2
shift 2
fedsign=${FEDSIGN:-fedsign}
signer=${FEDSIGN_SIGNER:-signer.yaml}
[ -d "$media" ] || fail "$media is not a folder. Mount the media first."
box=$media/fedsign

case $step in
  export)
    [ ! -e "$box/response.json" ] ||
      fail "$box/response.json was signed and not released. Run the import step, or remove that file to give it up."
    "$fedsign" build --out "$box/request" "$@"
    next="Write down the code. Officers may now run: fedsign approve $box/request --identity KEY
Then unmount the media, and on the signing machine run the step: sign"
    ;;
  sign)
    [ -d "$box/request" ] || fail "There is no request in $box. Run the export step on the online machine."
    # The receipt names the last released ceremony, which shows whether the journal has been cut short since.
    if [ -f "$box/receipt/release.json" ]; then "$fedsign" journal verify -s "$signer" --release "$box/receipt"; fi
    "$fedsign" sign "$box/request" -s "$signer" --out "$box/response.json" "$@"
    next='Unmount the media, put the token away, and on the online machine run the step: import'
    ;;
  import)
    [ -f "$box/response.json" ] || fail "There is no response in $box. Run the sign step on the signing machine."
    "$fedsign" release "$box/request" "$box/response.json" --receipt "$box/receipt" "$@"
    rm -r "$box/response.json" "$box/request"
    next='The ceremony is over. Unmount the media.'
    ;;
esac
sync "$box"
printf '\n%s\n' "$next" >&2
