#!/bin/sh
. "$(dirname "$0")/common.sh"

"$(dirname "$0")/../../../hsm/softhsm.sh" softhsm >&2
. softhsm/env
"$@"
