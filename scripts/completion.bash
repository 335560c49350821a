# shellcheck shell=bash
# Bash completion for meterconf. Every list comes from the program itself, and no port is opened.

_meterconf_ask() {
    "$program" --lang en "$@" 2>/dev/null
}

_meterconf_models() {
    _meterconf_ask describe | cut -d ' ' -f 1
}

# The first column of one table of `describe MODEL`, for the model on the line or else for all.
_meterconf_names() {
    local name
    for name in ${model:-$(_meterconf_models)}; do
        _meterconf_ask describe "$name"
    done | awk -v table="$1" '/^[A-Z]/ { inside = $1 == table; next } inside && NF { print $1 }' | sort -u
}

_meterconf_themes() {
    local share
    share=$(dirname "$(readlink -f "$(command -v "$program")")")
    find -L "$share"/{,../}share/meterconf/themes "${XDG_CONFIG_HOME:-$HOME/.config}/meterconf/themes" \
        -name '*.ini' -printf '%f\n' 2>/dev/null | sed 's/\.ini$//'
}

# The options that take a value: the general ones, and those of `command`.
_meterconf_valued() {
    _meterconf_ask ${command:+"$command"} --help |
        awk '/^ +--[a-z-]+ [A-Za-z]/ { printf " %s", $1 } END { print " -o --output " }'
}

# Sets `command`, `model`, and `option` if the word being typed is an option's value.
# Bash splits words at = and :, so `--model=trim` comes as three.
_meterconf_scan() {
    local i word valued
    valued=$(_meterconf_valued)
    for ((i = 1; i < COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]}
        if [[ $word == = ]]; then
            option=${COMP_WORDS[i - 1]}
        elif [[ $option ]]; then
            [[ $option == --model || $option == --demo ]] && model=$word
            option=
        elif [[ $valued == *" $word "* ]]; then
            option=$word
        elif [[ $word == --demo ]]; then
            model=${model:-tsrv-043}
        elif [[ ! $command && $commands == *" $word "* ]]; then
            command=$word
            valued=$(_meterconf_valued)
        fi
    done
}

_meterconf_words() {
    case $option in
    --model | --demo) _meterconf_models ;;
    --port) compgen -G '/dev/tty[UA][SC][BM]*'; compgen -G '/dev/serial/by-id/*'; echo replay:// ;;
    --baud) echo 600 1200 2400 4800 9600 19200 38400 57600 115200 ;;
    --framing) echo rtu ascii vzlet-232 vzlet-485 vzlet-relay teplocom ;;
    --parity) echo none even odd ;;
    --include) echo identity calibration link all ;;
    --month) printf '%s\n' "$(date +%Y-%m-15) -"{0..12}' months' | date -f - +%Y-%m ;;
    --report-day) echo {1..31} ;;
    --units) echo fixed engineering ;;
    --listen) echo tcp raw ;;
    --level) echo work service setup ;;
    --meter) _meterconf_ask history --json | grep -o '"serial": "[^" ]*"' | cut -d '"' -f 4 ;;
    --tz) awk '!/^#/ { print $3 }' "${TZDIR:-/usr/share/zoneinfo}/zone.tab" 2>/dev/null ;;
    --lang) echo en ru ;;
    --theme) _meterconf_themes ;;
    ?*) ;;
    *)
        case $command,$typed in
        *,-*) _meterconf_ask ${command:+"$command"} --help | grep -o -- '--[a-z][a-z-]*' ;;
        ,*) echo "$commands" ;;
        get,*) _meterconf_names Parameter ;;
        set,*) _meterconf_names Parameter | sed 's/$/=/' ;;
        run,*) _meterconf_names Command ;;
        archive,*) _meterconf_names Archive ;;
        site,*) echo list show set remove import export ;;
        clock,*) echo sync ;;
        describe,* | simulate,*) _meterconf_models ;;
        esac
        ;;
    esac
}

_meterconf() {
    local program=${COMP_WORDS[0]} typed=${COMP_WORDS[COMP_CWORD]} command='' model='' option=''
    local commands
    # Bash breaks replay://FILE into words at the colon.
    if [[ $typed == //* && ${COMP_WORDS[*]:0:COMP_CWORD} == *'replay :' ]]; then
        mapfile -t COMPREPLY < <(compgen -f -P // -- "${typed#//}")
        compopt -o filenames 2>/dev/null
        return 0
    fi
    commands=" $(_meterconf_ask --help | awk '/^  [a-z]/ { printf "%s ", $1 }')"
    _meterconf_scan
    if [[ $typed == = ]]; then
        option=${COMP_WORDS[COMP_CWORD - 1]}
        typed=
    fi
    mapfile -t COMPREPLY < <(compgen -W "$(_meterconf_words | sort -u)" -- "$typed")
    [[ ${COMPREPLY[0]-} == *[=/] ]] && compopt -o nospace 2>/dev/null
    return 0
}

complete -o default -F _meterconf meterconf
