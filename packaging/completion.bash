# Completion for bash, and for zsh through bashcompinit. It reads the words from mvdb's own help.
# shellcheck shell=bash

_mvdb() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=() help words
  ((COMP_CWORD > 1)) && command=("${COMP_WORDS[1]}")
  ((COMP_CWORD > 2)) && [ "${COMP_WORDS[1]}" = import ] && command+=("${COMP_WORDS[2]}")
  help=$("${COMP_WORDS[0]}" "${command[@]}" --help 2> /dev/null)
  if [ "$previous" = --format ]; then
    words=$(sed -n 's/^ *--format.*{\(.*\)}.*/\1/p' <<< "$help" | tr , ' ')
  elif [[ $current = -* ]]; then
    words=$(grep -oE -- '--[a-z-]+' <<< "$help" | sort -u)
  else
    words=$(sed -n '/^Subcommands:/,$s/^  \([a-z]*\) .*/\1/p' <<< "$help")
  fi
  # shellcheck disable=SC2207  # The words hold no spaces, and zsh has no mapfile.
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}

complete -o default -F _mvdb mvdb
