/* --help, written from the tables of commands and options. */
#include "cli/args.h"

#include "cli/grid.h"

static void print_options(const char *heading, uint64_t options)
{
    if (!options)
        return;
    struct grid grid = {.indent = 2};
    for (int option = 0; option < OPTION_COUNT; option++) {
        const struct option_spec *spec = &option_specs[option];
        if (!(options & OPTION_BIT(option)))
            continue;
        struct strbuf form = {0};
        if (spec->alias)
            strbuf_add(&form, spec->alias);
        strbuf_join(&form, ", ", spec->name);
        if (spec->value)
            strbuf_printf(&form, spec->value_optional ? "[=%s]" : " %s", spec->value);
        GRID_ROW(&grid, strbuf_text(&form), _(spec->help));
        strbuf_free(&form);
    }
    printf("\n%s\n", heading);
    grid_print(&grid, stdout);
}

static void print_commands(const struct cli_command *commands)
{
    struct grid grid = {.indent = 2};
    for (size_t i = 0; commands[i].name; i++)
        GRID_ROW(&grid, commands[i].name, _(commands[i].summary));
    printf("\n%s\n", _("Commands:"));
    grid_print(&grid, stdout);
}

void help_print(const struct cli_command *commands, const struct cli_command *command)
{
    if (command) {
        printf(_("Usage: meterconf %s %s"), command->name, command->operands);
        printf("\n\n%s.\n%s\n", _(command->summary), _(command->details));
        print_options(_("Options:"), command->options & ~OPTIONS_GLOBAL);
        print_options(_("General options:"), command->options & OPTIONS_GLOBAL);
        return;
    }
    puts(_("Usage: meterconf [OPTION...] [COMMAND [ARGUMENT...]]\n\n"
           "Commissions heat meters over RS-485. With no command, it opens the console."));
    print_commands(commands);
    print_options(_("General options:"), OPTIONS_GLOBAL);
    printf("\n%s\n", _("To try it with no meter: meterconf --demo\n"
                       "For more: meterconf COMMAND --help, or man meterconf"));
}
