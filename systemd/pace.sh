#!/bin/sh
# Usage: pace.sh FILE COMMAND...
#
# Becomes COMMAND: at once, unless that was last started in this very second. FILE remembers when.
# It lets a unit restart without a delay, and still not spin. RestartSec= cannot: systemd lets any
# delay but 0 run up to 250 ms over, and with RestartSteps= the delay never shrinks again.

file=$1
shift

# Fails if FILE has this second already, or cannot be written.
claim_second() {
	read -r now _ </proc/uptime
	last=''
	[ ! -s "$file" ] || read -r last <"$file"
	[ "$last" != "${now%.*}" ] && echo "${now%.*}" >"$file"
}

claim_second || { sleep 1 && claim_second; }
exec "$@"
