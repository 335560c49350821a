#include "support/write_bench.h"

#include <stdlib.h>

#include "link/frame/pdu.h"
#include "link/stream_ops.h"
#include "util/text.h"

#define CHANGES_MAX 64

static const char descriptor[] =
    "[model]\nformat = 1\nname = bench\ntitle = Bench\nident = BENCH\nfirmware = 1.0.0\n"
    "bauds = 4800, 2400\nlevels = work, service\nlevel_now = mode\nserial = serial\nclock = clock\n"
    "readable = 400001..400060\n"
    "[template p]\nlabel = Parameter\nlevel = service\n"
    "[template f]\nlabel = Parameter\nlevel = service\ntype = float\n"
    "[choices use]\n0 = Water\n1 = Air\n"
    "[choices slow]\n0 = Slow\n1 = Medium\n"
    "[choices fast]\n0 = Medium\n1 = Fast\n"
    "[param mode]\nlabel = Mode\nregister = 300001\nmax = 1\n"
    "[param twice]\nlabel = Twice\nvalue = 2 * a\n"
    "[param a]\nlike = p\nregister = 400001\nmax = 100\n"
    "[param b]\nlike = p\nregister = 400002\nmax = 100\n"
    "[param c]\nlike = p\nregister = 400004\nmax = 100\n"
    "[param use]\nlike = p\nregister = 400005\nchoices = use\n"
    "[param speed]\nlike = p\nregister = 400006\nchoices = slow, fast\nchoices_now = use\n"
    "[param limit]\nlike = f\nregister = 400007\nmin = -50\nmax = 180\nmin_now = use ? -50 : 0\n"
    "[param range]\nlike = f\nregister = 400009\nmin = 0\nmax = 100\naffects = setpoint\n"
    "[param setpoint]\nlike = f\nregister = 400011\nmin = 0\nmax = 100\nmax_now = range\n"
    "[param low]\nlike = p\nregister = 400013\nmax = 100\nmax_now = high\n"
    "[param high]\nlike = p\nregister = 400014\nmax = 100\nmin_now = low\n"
    "[param lock]\nlike = p\nregister = 400015\nmax = 1\nlevel = work\n"
    "[param locked]\nlike = p\nregister = 400016\nmax = 100\nlevel = work\n"
    "max_now = use ? 100 : 50\nlevel_now = lock ? service : work\n"
    "[param day]\nlike = p\nregister = 400017\nbits = 0..7\nmin = 1\nmax = 31\n"
    "require = day <= 30 || month != 4\nrequire_note = April has 30 days\n"
    "[param month]\nlike = p\nregister = 400017\nbits = 8..15\nmin = 1\nmax = 12\n"
    "require = day <= 30 || month != 4\nrequire_note = April has 30 days\n"
    "[param share]\nlike = p\nregister = 400018\nrequire = share + rest == 10\nrequire_note = 10\n"
    "[param rest]\nlike = p\nregister = 400019\nrequire = share + rest == 10\nrequire_note = 10\n"
    "[param scaled]\nlike = p\nregister = 400020\nscale_now = point ? 0.1 : 1\n"
    "[param point]\nlike = p\nregister = 400021\nmax = 1\n"
    "[param clock]\nlike = p\nregister = 400023\ntype = time32\ntags = clock\n"
    "[param volume]\nlike = f\nregister = 400025\ntags = total\n"
    "[param serial]\nlike = p\nregister = 400027\ntype = u32\ntags = identity\n"
    "[param pin]\nlike = p\nregister = 400029\ntags = secret\n"
    "[param debug]\nlike = p\nregister = 400030\ntags = expert\n"
    "[param relay]\nlike = p\nregister = 400031\ntags = live_output\nwarning = Mind the pump.\n"
    "[param {port}.address]\nlike = p\nrepeat = i=0..1\neach.port = bus, aux\n"
    "register = {400041 + 2 * i}\nmin = 1\nmax = 247\ntags = link\nlink_role = address\n"
    "[param {port}.baud]\nlike = p\nrepeat = i=0..1\neach.port = bus, aux\nmax = 1\ntags = link\n"
    "register = {400042 + 2 * i}\nlink_role = baud\nlink_value = pick({port}.baud, 4800, 2400)\n";

static const char profile[] = "[sim]\nformat = 1\nident = BENCH 1.0.0\nlink = bus.*\n"
                              "[variant newer]\nident = BENCH 2.0.0\n"
                              "[initial]\nrange = 50\nsetpoint = 40\nlow = 10\nhigh = 20\n"
                              "share = 4\nrest = 6\nscaled = 7\nvolume = 5000\n"
                              "[totals]\nvolume = 3600\n"
                              "[after range]\nsetpoint = min(setpoint, range)\n";

struct bench bench;
static struct strbuf text;
static bool deaf; /* until the next request */

static struct stream *inner(struct stream *stream)
{
    return stream->state;
}

static enum status tap_configure(struct stream *stream, const struct line_settings *line,
                                 struct error *error)
{
    return inner(stream)->ops->configure(inner(stream), line, error);
}

static bool use_up(unsigned *count)
{
    if (*count == 0)
        return false;
    --*count;
    return true;
}

static enum status tap_write(struct stream *stream, const uint8_t *bytes, size_t count,
                             struct error *error)
{
    if (bench.unplugged)
        return FAIL(error, STATUS_PORT_LOST, "Unplugged.");
    bool is_write = bytes[1] == PDU_WRITE_REGISTER || bytes[1] == PDU_WRITE_REGISTERS;
    bench.requests++;
    bench.write_requests += is_write;
    if (is_write && use_up(&bench.lose_requests))
        return STATUS_OK;
    deaf = is_write && use_up(&bench.lose_replies);
    enum status status = inner(stream)->ops->write(inner(stream), bytes, count, error);
    bool is_vzlet_clear = bytes[1] == count - 1 && bytes[2] >= 0x6C && bytes[2] <= 0x6E;
    if ((is_write || is_vzlet_clear) && bench.after_write)
        bench.after_write();
    return status;
}

static enum status tap_read(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                            int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    enum status status;
    do
        status =
            inner(stream)->ops->read(inner(stream), bytes, size, count, deadline_us, cancel, error);
    while (deaf && status == STATUS_OK);
    return bench.unplugged ? FAIL(error, STATUS_PORT_LOST, "Unplugged.") : status;
}

static int64_t tap_now_us(struct stream *stream)
{
    return inner(stream)->ops->now_us(inner(stream));
}

static void tap_close(struct stream *stream)
{
    inner(stream)->ops->close(inner(stream));
    free(stream);
}

static enum status open_tap(void *bus, struct stream **out, const char *port,
                            const struct cancel *cancel, struct error *error)
{
    static const struct stream_ops ops = {.configure = tap_configure,
                                          .write = tap_write,
                                          .read = tap_read,
                                          .now_us = tap_now_us,
                                          .close = tap_close};
    (void)port, (void)cancel, (void)error;
    *out = mem_alloc(1, sizeof **out);
    **out = (struct stream){&ops, STREAM_SERIAL, sim_stream(bus), .simulated = true};
    return STATUS_OK;
}

static void keep_notice(void *context, const char *notice)
{
    strbuf_join(context, "\n", notice);
}

static void start(const char *specs)
{
    rig_install("bench", descriptor, profile);
    bench.rig = rig_new(specs);
    bench.rig->env.hooks = (struct job_hooks){.notice = keep_notice, .context = &bench.notices};
    bench.rig->env.open_stream = open_tap;
    bench.rig->env.transient = false;
    struct target target = TARGET_ANY;
    target.address = 1;
    target.model = sim_meter_model(bench.rig->meters[0])->info.name;
    assert_ok(session_open(&bench.session, &bench.rig->env, &target, &bench.error), bench.error);
    bench.requests = 0;
}

int bench_set_up(void **state)
{
    (void)state;
    start("bench");
    return 0;
}

int bench_tear_down(void **state)
{
    (void)state;
    write_plan_free(bench.plan);
    session_close(bench.session);
    rig_free(bench.rig);
    strbuf_free(&bench.notices);
    strbuf_free(&text);
    bench = (struct bench){0};
    deaf = false;
    return 0;
}

void bench_restart(const char *specs)
{
    bench_tear_down(NULL);
    start(specs);
}

enum status bench_prepare(const char *changes)
{
    static struct change list[CHANGES_MAX];
    size_t count = 0;
    char *copy = mem_strdup(changes);
    for (char *rest = copy; rest && count < CHANGES_MAX; count++) {
        char *value = strsep(&rest, ";");
        const char *name = text_trim(strsep(&value, "="));
        list[count] = (struct change){model_param(bench.session->model, name), .text = value};
        assert_non_null(list[count].param);
    }
    write_plan_free(bench.plan);
    enum status status =
        write_prepare(&bench.plan, bench.session, "set", list, count, &bench.error);
    free(copy);
    return status;
}

enum status bench_commit(const char *confirm)
{
    struct write_consent consent = {.confirm = confirm};
    return write_commit(bench.plan, bench.session, &consent, &bench.error);
}

enum status bench_set(const char *changes)
{
    assert_ok(bench_prepare(changes), bench.error);
    return bench_commit(NULL);
}

const struct write_row *bench_row(const char *name)
{
    size_t i = 0;
    while (i < bench.plan->row_count && strcmp(bench.plan->rows[i].param->name, name) != 0)
        i++;
    assert_true(i < bench.plan->row_count);
    return &bench.plan->rows[i];
}

static void add_outcome(const char *name, enum outcome outcome)
{
    strbuf_join(&text, " ", name);
    strbuf_printf(&text, ":%s", outcome_name(outcome));
}

const char *bench_outcomes(void)
{
    strbuf_clear(&text);
    for (size_t i = 0; i < bench.plan->row_count; i++)
        add_outcome(bench.plan->rows[i].param->name, bench.plan->rows[i].outcome);
    return strbuf_text(&text);
}

static void add_entry(void *context, const struct history_entry *entry)
{
    (void)context;
    add_outcome(entry->name, entry->outcome);
}

const char *bench_history(void)
{
    struct error error;
    strbuf_clear(&text);
    assert_ok(history_each(bench.rig->env.store, (struct meter_key){0}, add_entry, NULL, &error),
              error);
    return strbuf_text(&text);
}

const char *bench_steps(void)
{
    const struct write_row *rows = bench.plan->rows;
    strbuf_clear(&text);
    for (size_t i = 0; i < bench.plan->row_count; i++)
        if (rows[i].step)
            strbuf_join(&text, i > 0 && rows[i].step != rows[i - 1].step ? " | " : " ",
                        rows[i].param->name);
    return strbuf_text(&text);
}

const char *bench_warnings(void)
{
    strbuf_clear(&text);
    for (size_t i = 0; i < bench.plan->warning_count; i++)
        strbuf_join(&text, "\n", bench.plan->warnings[i]);
    return strbuf_text(&text);
}
