/* The orders that spoil the line. */
#include <stdlib.h>
#include <string.h>

#include "sim/faults.h"
#include "util/number.h"

#define DELAY_MAX_MS 60000
#define TIMES_MAX 1000000

static const char *const fault_names[] = {
    [FAULT_NONE] = "none",
    [FAULT_ECHO] = "echo",
    [FAULT_STRAY_BEFORE] = "stray-before",
    [FAULT_STRAY_AFTER] = "stray-after",
    [FAULT_PIECES] = "pieces",
    [FAULT_CORRUPT] = "corrupt",
    [FAULT_CUT] = "cut",
    [FAULT_LOST] = "lost",
    [FAULT_SLOW] = "slow",
    [FAULT_LATE] = "late",
    [FAULT_FOREIGN] = "foreign",
    [FAULT_UNHEARD] = "unheard",
    [FAULT_GARBLED] = "garbled",
    [FAULT_BUSY] = "busy",
    [FAULT_REFUSED] = "refused",
    [FAULT_IGNORED] = "ignored",
    [FAULT_REPEATED] = "repeated",
    [FAULT_DROPPED] = "dropped",
    [FAULT_HELD] = "held",
    [FAULT_NO_PATH] = "no-path",
    [FAULT_MOVED] = "moved",
    [FAULT_CLOSED] = "closed",
    [FAULT_STUCK] = "stuck",
    [FAULT_KINDS] = "any",
};

const char *sim_fault_name(enum sim_fault fault)
{
    return fault_names[fault];
}

static enum status find_word(const char *const *words, size_t count, const char *text, size_t *out,
                             struct error *error)
{
    for (*out = 0; *out < count; ++*out)
        if (strcmp(words[*out], text) == 0)
            return STATUS_OK;
    struct strbuf known = {0};
    for (size_t i = 0; i < count; i++)
        strbuf_join(&known, ", ", words[i]);
    error_format(error, _("\"%s\" is not one of these: %s."), text, strbuf_text(&known));
    strbuf_free(&known);
    return STATUS_INVALID;
}

/* KIND[:MS][*COUNT] */
static enum status parse_step(const char *text, struct sim_step *out, struct error *error)
{
    char *name = mem_strdup(text), *times = strchr(name, '*');
    if (times)
        *times++ = '\0';
    char *length = strchr(name, ':');
    if (length)
        *length++ = '\0';
    size_t kind;
    enum status status = find_word(fault_names, COUNT_OF(fault_names), name, &kind, error);
    *out = (struct sim_step){(enum sim_fault)kind, -1, 1};
    if ((length && !number_parse_int(length, 0, DELAY_MAX_MS, &out->ms)) ||
        (times && !number_parse_int(times, 0, TIMES_MAX, &out->times)))
        status =
            FAIL(error, STATUS_INVALID,
                 _("\"%s\" is not a fault. Write one such as lost, late:3000 or none*20."), text);
    free(name);
    return status;
}

static enum status parse_script(const char *text, struct sim_script *out, struct error *error)
{
    struct sim_script script = {0};
    struct arena arena = {0};
    const char **items = NULL;
    size_t count = ini_split(&arena, text, &items);
    enum status status = STATUS_OK;
    if (count > SIM_SCRIPT_MAX)
        status = FAIL(error, STATUS_INVALID, _("Give at most %d faults."), SIM_SCRIPT_MAX);
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        status = parse_step(items[i], &script.steps[script.count], error);
        script.count += script.steps[script.count].times > 0;
    }
    arena_free(&arena);
    if (status == STATUS_OK)
        *out = script;
    return status;
}

static enum status order_faults(struct sim_faults *faults, const char *text, struct error *error)
{
    double share;
    if (!number_parse(text, &share) || share < 0 || share > 1)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not a share of the exchanges. Give one from 0 to 1."), text);
    faults->share = share;
    return STATUS_OK;
}

static enum status order_kinds(struct sim_faults *faults, const char *text, struct error *error)
{
    struct sim_script kinds = {0};
    if (strcmp(text, "all") != 0 && parse_script(text, &kinds, error) != STATUS_OK)
        return STATUS_INVALID;
    faults->kinds = 0;
    for (size_t i = 0; i < kinds.count; i++)
        faults->kinds |= 1U << kinds.steps[i].fault;
    return STATUS_OK;
}

static enum status order_seed(struct sim_faults *faults, const char *text, struct error *error)
{
    long long seed;
    if (!number_parse_int(text, 0, INT32_MAX, &seed))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a seed. Give a whole number."), text);
    /* Spread over all 48 bits, or neighbouring seeds would begin alike. */
    uint64_t bits = (uint64_t)seed * UINT64_C(0x9E3779B97F4A7C15);
    for (size_t i = 0; i < COUNT_OF(faults->seed); i++)
        faults->seed[i] = (unsigned short)(bits >> 16 * (i + 1));
    return STATUS_OK;
}

static enum status order_next(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_script(text, &faults->next, error);
}

static enum status order_next_write(struct sim_faults *faults, const char *text,
                                    struct error *error)
{
    return parse_script(text, &faults->next_write, error);
}

static enum status parse_switch(const char *text, bool *out, struct error *error)
{
    static const char *const words[] = {"off", "on"};
    size_t word;
    TRY(find_word(words, COUNT_OF(words), text, &word, error));
    *out = word;
    return STATUS_OK;
}

static enum status parse_span(const char *text, struct sim_span *out, struct error *error)
{
    char *least = mem_strdup(text), *most = strchr(least, '-');
    if (most)
        *most++ = '\0';
    struct sim_span span = {0};
    bool valid = strcmp(text, "off") == 0 ||
                 (number_parse_int(least, 0, DELAY_MAX_MS, &span.min_ms) &&
                  number_parse_int(most ? most : least, span.min_ms, DELAY_MAX_MS, &span.max_ms));
    free(least);
    if (!valid)
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not a delay. Give milliseconds, such as 500 or 200-1400."), text);
    *out = span;
    return STATUS_OK;
}

static enum status parse_time(const char *text, long long *out_ms, struct error *error)
{
    long long ms = 0;
    if (strcmp(text, "off") != 0 && !number_parse_int(text, 0, DELAY_MAX_MS, &ms))
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not a time. Give milliseconds up to %d, or off."), text,
                    DELAY_MAX_MS);
    *out_ms = ms;
    return STATUS_OK;
}

static enum status order_echo(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_switch(text, &faults->echo, error);
}

static enum status order_linger(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_switch(text, &faults->lingers, error);
}

static enum status order_delay(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_span(text, &faults->delay, error);
}

static enum status order_late(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_span(text, &faults->late, error);
}

static enum status order_deaf(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_time(text, &faults->deaf_ms, error);
}

static enum status order_idle(struct sim_faults *faults, const char *text, struct error *error)
{
    return parse_time(text, &faults->idle_ms, error);
}

static enum status order_gateway_timeout(struct sim_faults *faults, const char *text,
                                         struct error *error)
{
    return parse_time(text, &faults->gateway.timeout_ms, error);
}

static enum status order_second_client(struct sim_faults *faults, const char *text,
                                       struct error *error)
{
    faults->client_due_us = 0;
    return parse_time(text, &faults->client_ms, error);
}

static enum status order_hole(struct sim_faults *faults, const char *text, struct error *error)
{
    long long hole = 0;
    if (strcmp(text, "off") != 0 && !number_parse_int(text, 300001, 365536, &hole) &&
        !number_parse_int(text, 400001, 465536, &hole))
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not a register. Give a number such as 400012, or off."), text);
    faults->hole = hole;
    return STATUS_OK;
}

static enum status order_jam(struct sim_faults *faults, const char *text, struct error *error)
{
    static const char *const words[] = {
        [JAM_OFF] = "off", [JAM_NOISE] = "noise", [JAM_MASTER] = "master"};
    size_t word;
    TRY(find_word(words, COUNT_OF(words), text, &word, error));
    if (word == JAM_MASTER && !faults->overheard_request.count)
        return FAIL(error, STATUS_INVALID,
                    _("The other master repeats the last read. Read something first."));
    faults->jam = (enum sim_jam)word;
    return STATUS_OK;
}

enum status sim_faults_obey(struct sim_faults *faults, const char *name, const char *text,
                            struct error *error)
{
    static const struct {
        const char *name;
        enum status (*obey)(struct sim_faults *, const char *, struct error *);
    } orders[] = {
        {"faults", order_faults},
        {"kinds", order_kinds},
        {"seed", order_seed},
        {"next", order_next},
        {"next-write", order_next_write},
        {"echo", order_echo},
        {"delay", order_delay},
        {"late", order_late},
        {"linger", order_linger},
        {"deaf", order_deaf},
        {"idle", order_idle},
        {"gateway-timeout", order_gateway_timeout},
        {"second-client", order_second_client},
        {"hole", order_hole},
        {"jam", order_jam},
    };
    const char *names[COUNT_OF(orders)];
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        names[i] = orders[i].name;
    size_t found;
    TRY(find_word(names, COUNT_OF(names), name, &found, error));
    return orders[found].obey(faults, text, error);
}
