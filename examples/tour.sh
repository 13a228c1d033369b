#!/bin/sh
# What `./dev run` shows. It needs a bus with the console, and these examples in $PATH.
set -eu

servers=
# shellcheck disable=SC2086 # The list is split into process ids.
trap '[ -z "$servers" ] || kill $servers' EXIT

say() {
	printf '\n# %s\n' "$*"
}

# Prints the command as it would be typed, and runs it.
show() {
	line='$'
	for word; do
		case $word in
		*' '*) line="$line '$word'" ;;
		*) line="$line $word" ;;
		esac
	done
	echo "$line"
	"$@"
}

start() {
	echo "\$ $* &"
	"$@" &
	servers="$servers $!"
}

say 'Start order does not matter: a datagram waits at its port.'
show dgramctl send 5000 'sent before anybody listened'
show dgramctl ports
show dgramctl receive 5000 --count 1

say 'A server and a client that use only dgram_send() and dgram_receive().'
start shout-server
show shout-client

say 'The handle API calls that same server, and one that runs in an event loop.'
show call 7 quietly
start whoami-server
show call 9 who

say 'The console service prints what reaches port 100.'
show hello
