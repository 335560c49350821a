/* Builds what the jobs work with, and hands it to the console or to a command. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/args.h"
#include "cli/cli.h"
#include "cli/commands/commands.h"
#include "cli/sites/sites.h"
#include "cli/terminal.h"
#include "job/snapshot/snapshot.h"
#include "link/trace_file.h"
#include "model/units.h"
#include "os/charset.h"
#include "os/file.h"
#include "os/paths.h"
#include "os/process.h"
#include "os/tty.h"
#include "replay/replay.h"
#include "sim/announce.h"
#include "sim/sim.h"
#include "store/labels.h"
#include "store/preferences.h"
#include "tui/tui.h"
#include "util/local.h"

#define DEMO_MODEL "tsrv-043"
#define DEMO_PORT N_("demo")

/* Where streams come from, if not from the system's ports. */
struct sources {
    struct sim_bus *demo;
    struct replay *replay;
    char *password_hint;
};

/* Without these, meters' names and users' files would be read as empty. */
static enum status check_charsets(struct error *error)
{
    static const char *const needed[] = {"CP1251", "CP866", "UTF-16LE", "UTF-16BE"};
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (!text_has_charset(needed[i]))
            return FAIL(error, STATUS_UNSUPPORTED,
                        _("This system's iconv lacks the character set %s, so meters' texts cannot "
                          "be read. Install its gconv modules: they are in libc6 on Debian and "
                          "Ubuntu, and in glibc-gconv-extra on Fedora and RHEL."),
                        needed[i]);
    return STATUS_OK;
}

/* Checks --model before any port is opened, and takes the catalog's spelling of it. */
static enum status check_model(const struct catalog *catalog, struct target *target,
                               struct error *error)
{
    const struct model_info *info;
    if (!target->model)
        return STATUS_OK;
    TRY(catalog_find(catalog, target->model, &info, error));
    target->model = info->name;
    return STATUS_OK;
}

/* A meter that has a serial number is kept under that, though --meter may give its label. */
static enum status resolve_meter(struct store *store, struct args *args, struct error *error)
{
    static char name[VALUE_TEXT_MAX];
    enum status status =
        labels_resolve(store, args->target.model, args_value(args, OPTION_METER), name, error);
    args->options[OPTION_METER].items[0] = name;
    return status;
}

static enum status open_stream(void *context, struct stream **out, const char *port,
                               const struct cancel *cancel, struct error *error)
{
    const struct sources *sources = context;
    if (sources->demo || sources->replay) {
        *out = sources->demo ? sim_stream(sources->demo) : replay_stream(sources->replay);
        return STATUS_OK;
    }
    enum status status = stream_open(out, port, cancel, error);
    if (status == STATUS_OK && sim_is_announced(port))
        stream_mark_simulated(*out);
    return status;
}

static enum status open_demo(struct job_env *env, struct sources *sources, const struct args *args,
                             struct error *error)
{
    const char *spec = args_value(args, OPTION_DEMO);
    if (!spec)
        return STATUS_OK;
    if (!*spec)
        spec = args->target.model ? args->target.model : DEMO_MODEL;
    sources->demo = sim_bus_new(env->catalog, PACE_INSTANT);
    sim_bus_set_zone(sources->demo, env->zone);
    struct sim_meter *meter = NULL;
    TRY(sim_bus_add(sources->demo, spec, &meter, error));
    /* Detection tries a remembered route first. */
    struct route route = sim_meter_route(meter);
    store_remember_route(env->store, DEMO_PORT, sim_meter_model(meter)->info.name, &route);
    const char *password = sim_bus_password(sources->demo);
    if (password && !getenv("METERCONF_PASSWORD"))
        sources->password_hint = mem_printf(_("The simulated meter's password is %s."), password);
    env->password_hint = sources->password_hint;
    env->fixed_port = DEMO_PORT;
    env->transient = true;
    return STATUS_OK;
}

/* NULL unless the port is a replay. */
static const char *replay_path(const struct args *args)
{
    const char *port = args->target.port;
    size_t length = strlen(REPLAY_SCHEME);
    return port && strncmp(port, REPLAY_SCHEME, length) == 0 ? port + length : NULL;
}

/* A search would not find an unlikely address or rate, so those of the trace are its defaults. */
static void aim_at(struct target *target, const struct route *route)
{
    if (target->address < 0)
        target->address = route->address;
    if (target->framing < 0 && route->framing != FRAMING_TCP)
        target->framing = (int)route->framing;
    if (target->parity < 0 && route->line.baud)
        target->parity = (int)route->line.parity;
    if (!target->baud)
        target->baud = route->line.baud;
}

static enum status open_replay(struct job_env *env, struct sources *sources, struct args *args,
                               struct error *error)
{
    const char *path = replay_path(args);
    if (!path)
        return STATUS_OK;
    if (args_has(args, OPTION_TRACE) && file_same(path, args_value(args, OPTION_TRACE)))
        return FAIL(error, STATUS_INVALID,
                    _("--trace would overwrite %s, which is being played back. Name another file."),
                    path);
    TRY(replay_load(&sources->replay, path, error));
    const struct route *route = replay_route(sources->replay, args->target.address);
    if (route && !args_has(args, OPTION_ADDRESSES))
        aim_at(&args->target, route);
    env->fixed_port = args->target.port;
    env->transient = env->read_only = true;
    return STATUS_OK;
}

static enum status open_trace(struct job_env *env, const char *path, struct error *error)
{
    struct job_env telling = {.hooks = terminal_hooks(env->cancel)};
    TRY(snapshot_keep_replaced(&telling, path, error));
    return trace_file_open(&env->trace_file, path, error);
}

/* The name that was given, which is then remembered, or else the remembered one. */
static char *recall_engineer(const struct args *args)
{
    const char *given = args_value(args, OPTION_ENGINEER);
    char *known = preference_get(PREFERENCE_ENGINEER);
    if (!given)
        return known;
    struct error error;
    if (strcmp(given, known ? known : "") != 0 &&
        preference_set(PREFERENCE_ENGINEER, given, &error) != STATUS_OK)
        terminal_say(_("The engineer's name was not remembered. %s"), error.message);
    free(known);
    return mem_strdup(given);
}

static enum status run_front(struct cli *cli, struct error *error)
{
    if (!args_has(cli->args, OPTION_UNITS) &&
        (!cli->args->command || cli->args->command->run == cmd_edit))
        tui_recall_units();
    struct tui_options options = {cli->args->target, args_value(cli->args, OPTION_THEME)};
    if (!cli->args->command)
        return tui_run(cli->env, &options, error);
    cli_run(cli);
    if (!cli->to_edit)
        return STATUS_OK;
    enum status status =
        tui_edit(cli->env, &options, cli->to_edit, cli->args->operands.items[0], error);
    snapshot_free(cli->to_edit);
    return status;
}

/* True if the user's database is left alone. */
static bool stands_in(const struct args *args)
{
    return args_has(args, OPTION_DEMO) || replay_path(args);
}

/* Whatever the result, the caller frees the sources, the zone and the cards. */
static enum status apply_options(struct cli *cli, struct args *args, struct sources *sources,
                                 struct zone **zone, struct cards *cards, struct error *error)
{
    struct job_env *env = cli->env;
    TRY(check_charsets(error));
    if (args_has(args, OPTION_TZ))
        TRY(zone_open(zone, args_value(args, OPTION_TZ), error));
    env->zone = *zone;
    if (args_has(args, OPTION_SITE))
        TRY(site_option_apply(cli, args, stands_in(args), cards, error));
    TRY(check_model(env->catalog, &args->target, error));
    if (args_has(args, OPTION_METER))
        TRY(resolve_meter(env->store, args, error));
    if (args_has(args, OPTION_UNITS))
        TRY(units_choose_by_name(args_value(args, OPTION_UNITS), error));
    TRY(open_demo(env, sources, args, error));
    TRY(open_replay(env, sources, args, error));
    return args_has(args, OPTION_TRACE) ? open_trace(env, args_value(args, OPTION_TRACE), error)
                                        : STATUS_OK;
}

static void run(struct cli *cli, struct args *args)
{
    struct error error = {0};
    paths_make_state_private();
    struct catalog *catalog = catalog_load();
    struct zone *zone = NULL;
    struct sources sources = {0};
    struct cards cards = {0};
    args->target.label = args_value(args, OPTION_LABEL);
    char *engineer = recall_engineer(args);
    struct job_env *env = cli->env;
    *env = (struct job_env){
        .catalog = catalog,
        .store = store_new(stands_in(args) ? ":memory:" : NULL),
        .cancel = cancel_new(),
        .open_stream = open_stream,
        .stream_context = &sources,
        .engineer = engineer,
        .reason = args_value(args, OPTION_REASON),
        .zone_given = args_has(args, OPTION_TZ),
        .read_only = args_has(args, OPTION_READ_ONLY),
        .dry_run = args_has(args, OPTION_DRY_RUN),
        .expert = args_has(args, OPTION_EXPERT),
    };

    enum status status = apply_options(cli, args, &sources, &zone, &cards, &error);
    if (status == STATUS_OK)
        status = run_front(cli, &error);
    cli_report(cli, status, &error);
    cli_report(cli, replay_check_found(sources.replay, &error), &error);
    cli_report(cli, trace_file_close(env->trace_file, &error), &error);

    if (sources.demo)
        sim_bus_free(sources.demo);
    replay_free(sources.replay);
    free(sources.password_hint);
    free(engineer);
    zone_free(zone);
    zone_free(cli->site->zone);
    arena_free(&cards.arena);
    cancel_free(env->cancel);
    store_free(env->store);
    catalog_free(catalog);
}

int main(int argc, char **argv)
{
    process_prepare();
    process_set_language(args_language(argc, argv));

    struct args args;
    struct job_env env;
    struct error error = {0};
    enum status status = args_parse(&args, cli_commands, argc, argv, &error);
    struct arena hidden = {0};
    args_hide_values(&args, argv, &hidden);
    struct site_choice site = {0};
    struct cli cli = {
        .args = &args, .env = &env, .site = &site, .json = args_has(&args, OPTION_JSON)};
    local_set_output_reader(!cli.json && tty_is_terminal(stdout) ? READER_PERSON : READER_PROGRAM);
    if (status != STATUS_OK)
        cli_report(&cli, status, &error);
    else if (args_has(&args, OPTION_HELP))
        help_print(cli_commands, args.command);
    else if (args_has(&args, OPTION_VERSION))
        puts("meterconf " METERCONF_VERSION);
    else
        run(&cli, &args);

    enum exit_code code = cli_finish(&cli);
    /* A command is left to end, since it may be a scheduled task. */
    if (!args.command && code != EXIT_DONE && code != EXIT_INTERRUPTED)
        process_keep_window();
    args_free(&args);
    arena_free(&hidden);
    return (int)code;
}
