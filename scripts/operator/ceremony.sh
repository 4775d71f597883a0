#!/bin/sh
# Guides a ceremony whose request and response travel on removable media. Run it in the folder with the YAML file.
set -eu

usage() {
  cat <<USAGE
Usage, in the folder with the YAML file: fedsign-ceremony STEP MEDIA [FLAG...]

  export   online:  build a request onto the media
  sign     offline: check the journal, review and sign
  import   online:  release, and leave a receipt on the media for the next ceremony

FLAGs go to fedsign build, sign or release, except --out and --receipt: the files are always in MEDIA/fedsign.
FEDSIGN names the command, and FEDSIGN_SIGNER or -s the signer.yaml.
USAGE
}

fail() {
  printf 'error: %s\n' "$1" >&2
  exit "${2:-2}"
}

finish() {
  printf '\n%s\n' "$1" >&2
}

# Also removes what macOS and Windows leave in every folder that they have shown.
prepare_media() {
  { mkdir -p "$box" && touch "$box/.writable" && rm "$box/.writable"; } 2>/dev/null ||
    fail "$media cannot be written to. Check its write-protect switch and its free space, and mount it for writing." 3
  find "$box" -type f \( -name '._*' -o -name .DS_Store -o -name Thumbs.db -o -name desktop.ini \) -exec rm -f {} +
}

export_step() {
  [ ! -e "$box/response.json" ] ||
    fail "$box/response.json may have been signed and not released. Run the import step. If it has been released, or you give it up, remove that file."
  prepare_media
  if [ -e "$box/request" ]; then
    # If build will not replace the old request, it advises a flag that this script does not take.
    status=0
    "$fedsign" build --out "$box/request" "$@" 2>"$scratch/errors" || status=$?
    sed 's/[Gg]ive another --out/Move it away, and run the export step again/' "$scratch/errors" >&2
    [ "$status" = 0 ] || exit "$status"
  else
    "$fedsign" build --out "$box/request" "$@"
  fi
  sync "$box"
  finish "Write down the code. Officers may now run: fedsign approve $box/request --identity KEY
Then unmount the media, and on the signing machine run the step: sign"
}

sign_step() {
  [ -d "$box/request" ] || fail "There is no request in $box. Run the export step on the online machine."
  prepare_media
  # The receipt names a released ceremony, which shows whether the journal has been cut short since.
  if [ -f "$box/receipt/release.json" ]; then
    "$fedsign" journal verify -s "$signer" --release "$box/receipt" >&"$report" || {
      status=$?
      finish "Nothing was signed. The journal was checked against the receipt in $box/receipt.
If it is the receipt that is wrong, remove that folder and run this step again."
      exit "$status"
    }
  fi
  "$fedsign" sign "$box/request" -s "$signer" --out "$box/response.json" "$@"
  sync "$box"
  finish 'Unmount the media, put the token away, and on the online machine run the step: import'
}

import_step() {
  [ -f "$box/response.json" ] || fail "There is no response in $box. Run the sign step on the signing machine."
  # The receipt goes to this machine first, so that media that is full or read-only cannot make a release look failed.
  "$fedsign" release "$box/request" "$box/response.json" --receipt "$scratch/receipt" "$@"
  if leave_receipt 2>/dev/null; then
    finish 'The ceremony is over. Unmount the media.'
  else
    finish "warning: The release is published, but $media could not be written to, so it has no receipt for it.
Make it writable and run the import step again, which does no harm. Or remove $box/response.json before the next export."
  fi
}

leave_receipt() {
  mkdir -p "$box/receipt" &&
    cp "$scratch/receipt/release.json" "$box/receipt/.new" &&
    mv "$box/receipt/.new" "$box/receipt/release.json" &&
    rm -rf "$box/response.json" "$box/request" &&
    sync "$box/receipt/release.json" "$box"
}

for word in "$@"; do
  case $word in -h | --help) usage && exit ;; esac
done
case ${1:-}:${2:+media} in
  help:*) usage && exit ;;
  export:media | sign:media | import:media) ;;
  *) usage >&2 && exit 2 ;;
esac
step=$1 media=$2
shift 2
fedsign=${FEDSIGN:-fedsign}
signer=${FEDSIGN_SIGNER:-signer.yaml}
[ -d "$media" ] || fail "$media is not a folder. Mount the media first."
box=$media/fedsign

# The flags are passed on, less the sign step's -s, which the check of the journal needs too.
report=1 previous=''
for word in "$@"; do
  shift
  case $step:$previous:$word in
    sign:signer:*) signer=$word previous='' && continue ;;
    sign::-s | sign::--signer) previous=signer && continue ;;
    sign::--signer=*) signer=${word#*=} && continue ;;
  esac
  case $word in
    --out | --out=* | --receipt | --receipt=*) fail "Leave out ${word%%=*}. This script keeps its files in $box." ;;
    # Standard output must then hold one object and nothing else.
    --json) report=2 ;;
  esac
  set -- "$@" "$word"
done
[ -z "$previous" ] || fail '-s needs the path of signer.yaml.'

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
trap 'exit 130' HUP INT TERM
"${step}_step" "$@"
