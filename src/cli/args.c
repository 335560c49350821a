#include "cli/args.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "util/mem.h"
#include "util/number.h"
#include "util/text.h"

#define SLIP_MAX 2 /* letters */

/* The closest of the names offered so far. */
struct nearest {
    const char *typed;
    const char *name;
    int distance;
};

static void offer(struct nearest *nearest, const char *name)
{
    bool abbreviated = strncmp(name, nearest->typed, strlen(nearest->typed)) == 0;
    int distance = abbreviated ? 0 : text_distance(nearest->typed, name);
    if (!nearest->name || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}

static const char *nearest_option(const char *typed, uint64_t among)
{
    struct nearest nearest = {.typed = typed};
    for (int option = 0; option < OPTION_COUNT; option++)
        if (among & OPTION_BIT(option))
            offer(&nearest, option_specs[option].name);
    return nearest.name;
}

static void words_add(struct words *words, const char *word)
{
    words->items = mem_grow(words->items, words->count, sizeof *words->items);
    words->items[words->count++] = word;
}

static enum status find_option(const char *name, enum option *out, struct error *error)
{
    for (int option = 0; option < OPTION_COUNT; option++) {
        const struct option_spec *spec = &option_specs[option];
        if (strcmp(name, spec->name) == 0 || (spec->alias && strcmp(name, spec->alias) == 0)) {
            *out = option;
            return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_INVALID, _("There is no option %s. Did you mean %s?"), name,
                nearest_option(name, UINT64_MAX));
}

/* `value` is NULL if none was given. */
static enum status add_option(struct args *args, enum option option, const char *value,
                              struct error *error)
{
    const struct option_spec *spec = &option_specs[option];
    if (!spec->value && value)
        return FAIL(error, STATUS_INVALID, _("%s takes no value."), spec->name);
    if (spec->value && (value ? !*value : !spec->value_optional))
        return FAIL(error, STATUS_INVALID, _("%s needs a value: %s=%s."), spec->name, spec->name,
                    spec->value);
    const char *earlier = args_value(args, option);
    value = value ? value : "";
    if (earlier && !spec->repeats && strcmp(earlier, value) != 0)
        return FAIL(error, STATUS_INVALID, _("%s is given twice, as \"%s\" and \"%s\". Keep one."),
                    spec->name, earlier, value);
    words_add(&args->options[option], value);
    return STATUS_OK;
}

/* Reads the option at argv[*at], and steps over its value if that is the next word. */
static enum status take_option(struct args *args, char **argv, int *at, struct error *error)
{
    const char *word = argv[*at];
    size_t length = strcspn(word, "=");
    char name[64];
    text_copy(name, length < sizeof name ? length + 1 : sizeof name, word);
    enum option option;
    TRY(find_option(name, &option, error));

    const struct option_spec *spec = &option_specs[option];
    const char *value = word[length] ? word + length + 1 : NULL;
    const char *next = argv[*at + 1];
    /* `--trace --dry-run` is a forgotten file name, and must not swallow the dry run. */
    if (!value && spec->value && !spec->value_optional && next && strncmp(next, "--", 2) != 0)
        value = argv[++*at];
    return add_option(args, option, value, error);
}

/* Sorts argv into options, the command's name and its operands. The first mistake is kept. */
static enum status split(struct args *args, int argc, char **argv, const char **name,
                         struct error *error)
{
    enum status status = STATUS_OK;
    bool options_ended = false;
    for (int at = 1; at < argc; at++) {
        const char *word = argv[at];
        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && word[0] == '-' && word[1] &&
                   !isdigit((unsigned char)word[1])) {
            if (take_option(args, argv, &at, status == STATUS_OK ? error : NULL) != STATUS_OK)
                status = STATUS_INVALID;
        } else if (!*name && strcmp(word, "help") == 0) {
            words_add(&args->options[OPTION_HELP], "");
        } else if (!*name) {
            *name = word;
        } else {
            words_add(&args->operands, word);
        }
    }
    return status;
}

static enum status find_command(struct args *args, const struct cli_command *commands,
                                const char *name, struct error *error)
{
    struct nearest nearest = {.typed = name};
    for (size_t i = 0; commands[i].name; i++) {
        if (strcmp(name, commands[i].name) == 0) {
            args->command = &commands[i];
            return STATUS_OK;
        }
        offer(&nearest, commands[i].name);
    }
    error_format(error, _("There is no command \"%s\". Did you mean \"%s\"?"), name, nearest.name);
    if (args_has(args, OPTION_DEMO) && !*args_value(args, OPTION_DEMO))
        error_append(error, _("To choose the demo's model, write --demo=MODEL."));
    error_append(error, _("meterconf --help lists the commands."));
    return STATUS_INVALID;
}

static enum status refuse_option(const struct cli_command *command, const char *name,
                                 struct error *error)
{
    const char *nearest = nearest_option(name, command->options);
    if (text_distance(name, nearest) > SLIP_MAX)
        return FAIL(error, STATUS_INVALID, _("\"%s\" does not take %s. See meterconf %s --help."),
                    command->name, name, command->name);
    return FAIL(error, STATUS_INVALID,
                _("\"%s\" does not take %s. The nearest that it takes is %s; see "
                  "meterconf %s --help."),
                command->name, name, nearest, command->name);
}

static enum status check_options(const struct args *args, struct error *error)
{
    const struct cli_command *command = args->command;
    uint64_t taken = command ? command->options : OPTIONS_GLOBAL & ~TAKES(JSON);
    for (int option = 0; option < OPTION_COUNT; option++) {
        if (!args_has(args, option) || (taken & OPTION_BIT(option)))
            continue;
        const char *name = option_specs[option].name;
        if (!command)
            return FAIL(error, STATUS_INVALID,
                        _("%s needs a command. meterconf --help lists them."), name);
        return refuse_option(command, name, error);
    }
    if (args_has(args, OPTION_DEMO) && args_has(args, OPTION_PORT))
        return FAIL(error, STATUS_INVALID, _("--demo stands in for a port. Drop it, or --port."));
    return STATUS_OK;
}

static enum status check_operands(const struct args *args, struct error *error)
{
    const struct cli_command *command = args->command;
    if (!command)
        return STATUS_OK;
    if (args->operands.count < command->operands_min)
        error_format(error, _("\"%s\" needs an argument."), command->name);
    else if (args->operands.count > command->operands_max)
        error_format(error, _("\"%s\" is one argument too many."),
                     args->operands.items[command->operands_max]);
    else
        return STATUS_OK;
    error_append(error, _("Usage: meterconf %s %s"), command->name, command->operands);
    return STATUS_INVALID;
}

static bool is_language(const char *code)
{
    return code && (strcmp(code, "en") == 0 || strcmp(code, "ru") == 0);
}

static enum status refuse_word(const struct args *args, enum option option, const char *allowed,
                               struct error *error)
{
    return FAIL(error, STATUS_INVALID, _("%s cannot be \"%s\". It takes one of: %s."),
                option_specs[option].name, args_value(args, option), allowed);
}

/* A label goes into snapshots, the history and file names. */
static enum status check_label(const char *label, struct error *error)
{
    if (strlen(label) >= VALUE_TEXT_MAX)
        return FAIL(error, STATUS_INVALID,
                    _("--label takes %d bytes at most, which is %d Russian letters. Give a shorter "
                      "one."),
                    VALUE_TEXT_MAX - 1, (VALUE_TEXT_MAX - 1) / 2);
    char *clean = mem_strdup(label);
    text_sanitize(clean);
    enum status status =
        strcmp(clean, label) == 0
            ? STATUS_OK
            : FAIL(error, STATUS_INVALID,
                   _("--label \"%s\" has a line break, a control character or a byte that is not "
                     "UTF-8, shown here as ?. Give one line of plain text."),
                   clean);
    free(clean);
    return status;
}

static enum status read_words(struct args *args, struct error *error)
{
    if (args_has(args, OPTION_LABEL) &&
        check_label(args_value(args, OPTION_LABEL), error) != STATUS_OK)
        return STATUS_INVALID;
    if (args_has(args, OPTION_LANG) && !is_language(args_value(args, OPTION_LANG)))
        return refuse_word(args, OPTION_LANG, "en, ru", error);
    if (args_has(args, OPTION_FRAMING)) {
        enum framing framing;
        if (!framing_parse(args_value(args, OPTION_FRAMING), &framing))
            return refuse_word(args, OPTION_FRAMING, FRAMING_CHOICES, error);
        args->target.framing = (int)framing;
    }
    if (args_has(args, OPTION_PARITY)) {
        enum parity parity;
        if (!parity_parse(args_value(args, OPTION_PARITY), &parity))
            return refuse_word(args, OPTION_PARITY, "none, even, odd", error);
        args->target.parity = (int)parity;
    }
    return STATUS_OK;
}

enum status args_number(const struct args *args, enum option option, int min, int max, int *out,
                        struct error *error)
{
    const char *text = args_value(args, option);
    long long number;
    if (!text)
        return STATUS_OK;
    if (!number_parse_int(text, min, max, &number))
        return FAIL(error, STATUS_INVALID,
                    _("%s cannot be \"%s\". It takes a whole number from %d to %d."),
                    option_specs[option].name, text, min, max);
    *out = (int)number;
    return STATUS_OK;
}

static enum status read_target(struct args *args, struct error *error)
{
    struct target *target = &args->target;
    target->port = args_value(args, OPTION_PORT);
    target->model = args_value(args, OPTION_MODEL);
    TRY(args_number(args, OPTION_BAUD, BAUD_MIN, BAUD_MAX, &target->baud, error));
    TRY(args_number(args, OPTION_ADDRESS, 0, UINT8_MAX, &target->address, error));
    TRY(args_number(args, OPTION_TIMEOUT, 1, TIMEOUT_MAX_MS, &target->timeout_ms, error));
    return read_words(args, error);
}

const char *args_language(int argc, char **argv)
{
    struct args args = {0};
    const char *name = NULL;
    split(&args, argc, argv, &name, NULL);
    const char *code = args_value(&args, OPTION_LANG);
    args_free(&args);
    return is_language(code) ? code : NULL;
}

enum status args_parse(struct args *args, const struct cli_command *commands, int argc, char **argv,
                       struct error *error)
{
    *args = (struct args){.target = TARGET_ANY};
    const char *name = NULL;
    enum status status = split(args, argc, argv, &name, error);
    /* The command sets the shape of the --json document, so it is found even after a mistake. */
    if (name && find_command(args, commands, name, status == STATUS_OK ? error : NULL) != STATUS_OK)
        status = STATUS_INVALID;
    if (status != STATUS_OK || args_has(args, OPTION_HELP) || args_has(args, OPTION_VERSION))
        return status;
    TRY(check_options(args, error));
    TRY(check_operands(args, error));
    return read_target(args, error);
}

void args_free(struct args *args)
{
    free(args->operands.items);
    for (int option = 0; option < OPTION_COUNT; option++)
        free(args->options[option].items);
}

bool args_has(const struct args *args, enum option option)
{
    return args->options[option].count > 0;
}

const char *args_value(const struct args *args, enum option option)
{
    return args_has(args, option) ? args->options[option].items[0] : NULL;
}

void args_add(struct args *args, enum option option, const char *value)
{
    words_add(&args->options[option], value);
}

const char *args_output(const struct args *args)
{
    const char *path = args_value(args, OPTION_OUTPUT);
    return path && strcmp(path, "-") != 0 ? path : NULL;
}

/* Which values are secret is known only once the meter is found, so all are hidden. */
void args_hide_values(struct args *args, char **argv, struct arena *copies)
{
    bool is_set = args->command && strcmp(args->command->name, "set") == 0;
    if (!is_set && !(args->command && strcmp(args->command->name, "run") == 0))
        return;
    for (size_t i = is_set ? 0 : 1; i < args->operands.count; i++) {
        while (*argv != args->operands.items[i])
            argv++;
        args->operands.items[i] = arena_strdup(copies, *argv);
        char *sign = is_set ? strchr(*argv, '=') : NULL;
        char *value = sign ? sign + 1 : *argv;
        mem_wipe(value, strlen(value));
    }
}

static struct range_limit limit_of(const struct args *args, enum option option)
{
    return (struct range_limit){option_specs[option].name, args_value(args, option)};
}

enum status args_range(const struct args *args, const char *report_day, struct archive_range *out,
                       struct error *error)
{
    struct range_request range = {limit_of(args, OPTION_FROM),       limit_of(args, OPTION_TO),
                                  limit_of(args, OPTION_THROUGH),    limit_of(args, OPTION_MONTH),
                                  limit_of(args, OPTION_REPORT_DAY), limit_of(args, OPTION_LAST)};
    if (range.month.text && !range.report_day.text && *report_day)
        range.report_day.text = report_day;
    return range_parse(&range, out, error);
}
