#include "cli/bus.h"

#include "cli/connect.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "util/text.h"

enum status bus_read_addresses(const struct args *args, struct addresses *out, struct error *error)
{
    const char *list = args_value(args, OPTION_ADDRESSES);
    if (!list)
        return STATUS_OK;
    if (args_has(args, OPTION_ADDRESS))
        return FAIL(error, STATUS_INVALID, _("Give either --address or --addresses."));
    if (!detect_parse_addresses(list, out))
        return FAIL(error, STATUS_INVALID,
                    _("--addresses cannot be \"%s\". It takes addresses from 0 to 255, as in 1-31 "
                      "or 1,5,10-12."),
                    list);
    return STATUS_OK;
}

static enum status find_meters(const struct cli *cli, struct bus **out, struct port_info *chosen,
                               struct error *error)
{
    const struct args *args = cli->args;
    static const enum option singular[] = {OPTION_LABEL, OPTION_CLEAR_ARCHIVES};
    for (size_t i = 0; i < COUNT_OF(singular); i++)
        if (args_has(args, singular[i]))
            return FAIL(error, STATUS_INVALID,
                        _("%s is for one meter. Give its --address instead of --addresses."),
                        option_specs[singular[i]].name);
    struct addresses addresses;
    struct target target;
    TRY(bus_read_addresses(args, &addresses, error));
    TRY(connect_target(cli, &target, chosen, error));
    target.tell_duration = true;
    TRY(bus_open(out, cli->env, NULL, &target, error));
    return bus_find(*out, &addresses, error);
}

static void conclude(struct cli *cli, const struct bus_meter *meter, json_t *rows)
{
    const struct session *session = meter->session;
    json_t *row = json_add_object(rows);
    json_object_set_new(row, "address", json_integer(meter->route.address));
    json_set_text(row, "model", meter->info ? meter->info->name : NULL);
    json_set_text(row, "serial", session && *session->number ? session->number : NULL);
    json_object_set_new(row, "result", meter->result ? meter->result : json_null());
    json_set_text(row, "error", meter->status == STATUS_OK ? NULL : meter->error.message);
    struct error named;
    error_format(&named, "%s: %s", bus_name(meter).text, meter->error.message);
    cli_report(cli, meter->status, &named);
}

enum status bus_connect_and_run(struct cli *cli,
                                enum status (*work)(struct cli *cli, struct bus *bus,
                                                    struct error *error),
                                struct error *error)
{
    struct bus *bus = NULL;
    struct port_info chosen;
    json_t *rows = json_array();
    enum status status = find_meters(cli, &bus, &chosen, error);
    if (status == STATUS_OK) {
        status = work(cli, bus, error);
        for (size_t i = 0; i < bus->count; i++)
            conclude(cli, &bus->meters[i], rows);
    }
    if (cli->json)
        cli_print_json(cli, json_incref(rows));
    json_decref(rows);
    bus_close(bus);
    return status;
}

struct printing {
    struct cli *cli;
    bus_step *step;
    void *context;
    bool begun;
};

static enum status print_one(void *context, struct bus_meter *meter, struct error *error)
{
    struct printing *printing = context;
    struct cli *cli = printing->cli;
    struct bus_words name = bus_name(meter);
    text_sanitize(name.text);
    terminal_clear_progress();
    if (!cli->json)
        printf("%s%s\n", printing->begun ? "\n" : "", name.text);
    fflush(stdout);
    printing->begun = true;
    json_t *result = NULL;
    cli->json_place = &result;
    enum status status = printing->step(printing->context, meter, error);
    cli->json_place = NULL;
    meter->result = result;
    fflush(stdout);
    return status;
}

void bus_print_each(struct cli *cli, struct bus *bus, bus_step *step, void *context)
{
    bus_each(bus, print_one, NULL, &(struct printing){cli, step, context, false});
}
