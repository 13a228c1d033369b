# shellcheck shell=bash
# Completion for dgramctl. Verbs and options are read from --help, so they are never out of date.

# Sets the caller's $usage, $verbs and $options from 'PROGRAM [VERB...] --help'.
_dgramctl_read_help() {
	local line heading=''
	usage='' verbs=() options=()
	while IFS= read -r line; do
		if [[ $line == Usage:* ]]; then
			usage=$line
		elif [[ $line != ' '* ]]; then
			heading=$line
		elif [[ $heading == Options* && $line =~ ^\ \ (--[a-z0-9-]+)(\ ([A-Z][^ ]*))? ]]; then
			options[${BASH_REMATCH[1]}]=${BASH_REMATCH[3]}
		elif [[ $heading == Verbs* && $line =~ ^\ \ ([a-z][a-z-]*) ]]; then
			verbs+=("${BASH_REMATCH[1]}")
		fi
	done < <("$@" --help 2>/dev/null)
}

_dgramctl_offer() {
	mapfile -t COMPREPLY < <(compgen "$@" -- "$current")
}

# Completes the value of an option, by what help calls it.
_dgramctl_value() {
	case $1 in
	FILE | PATH) _dgramctl_offer -f ;;
	DIR) _dgramctl_offer -d ;;
	esac
	compopt -o filenames 2>/dev/null
}

# Offers the first column of what the verb in $2... lists, and with $1 patterns too. It is other
# people's text, so it is quoted, and never given to compgen, which would expand it.
_dgramctl_listed() {
	local name
	while read -r name; do
		if [[ $name == "$current"* && ($1 || $name != *[+#]*) ]]; then
			printf -v name %q "$name"
			COMPREPLY+=("$name")
		fi
	done < <("${program[0]}" ${socket:+--socket "$socket"} "${@:2}" 2>/dev/null |
		sed '1d; s/ .*//' | LC_ALL=C sort -u)
}

# Completes the command that starts at word $1, with its own rules if bash-completion is there.
_dgramctl_command() {
	if declare -F _command_offset >/dev/null; then
		_command_offset "$1"
	elif (($1 == COMP_CWORD)); then
		_dgramctl_offer -c
	else
		_dgramctl_value FILE
	fi
}

_dgramctl() {
	local current=${COMP_WORDS[COMP_CWORD]} program=("${1/#\~\//$HOME/}")
	local usage verbs value='' socket='' operands=0 word i
	local -A options

	COMPREPLY=()
	_dgramctl_read_help "${program[@]}"
	for ((i = 1; i < COMP_CWORD; i++)); do
		word=${COMP_WORDS[i]}
		if [[ $value ]]; then
			# Bash splits --option=value into three words.
			[[ $value != PATH ]] || socket=${word/#\~\//$HOME/}
			[[ $word == = ]] || value=''
		elif [[ $word == -- ]]; then
			[[ $usage != *'-- '[A-Z]* ]] || _dgramctl_command $((i + 1))
			return 0
		elif [[ $word == --* ]]; then
			value=${options[$word]-}
		elif [[ " ${verbs[*]} " == *" $word "* ]]; then
			program+=("$word")
			_dgramctl_read_help "${program[@]}"
		elif ((${#verbs[@]} > 0)); then
			[[ $word == help ]] || return 0
		else
			operands=$((operands + 1))
		fi
	done

	if [[ $value ]]; then
		[[ $current != = ]] || current=''
		_dgramctl_value "$value"
	elif [[ $current == -* ]]; then
		_dgramctl_offer -W "${!options[*]}"
	elif [[ $usage == *PATTERN* ]]; then
		_dgramctl_listed patterns topics
	elif ((operands == 0)) && [[ $usage == *TOPIC* ]]; then
		_dgramctl_listed '' topics
	elif ((operands == 0)) && [[ $usage == *QUEUE* ]]; then
		_dgramctl_listed '' job list --queues --timeout 0
	elif ((operands == 1)) && [[ $usage =~ \ [A-Z]+\ ([a-z]+(\|[a-z]+)+) ]]; then
		# A choice of words after the first operand, as in 'GRANT ls|cat'.
		_dgramctl_offer -W "${BASH_REMATCH[1]//|/ }"
	else
		[[ -z $current || ${#verbs[@]} == 0 ]] || verbs+=(help)
		_dgramctl_offer -W "${verbs[*]}"
	fi
	return 0
}

complete -F _dgramctl dgramctl
