/* A meter gives whole seconds, at some moment between a request and its reply. Each read so bounds
 * its lead over the link's clock, and reads on both sides of a tick bound it closely. */
#include <math.h>
#include <stdio.h>

#include "job/clock/clock.h"
#include "util/local.h"
#include "util/text.h"
#include "util/walltime.h"

#define WIDTH_WANTED_S 0.2
#define READS_MIN 3 /* before giving up on that width */
#define SPOILT_MAX 12
#define DOUBTS_MAX 6
#define MEASURE_MAX_US 2500000
#define READ_SPACING_US 50000

struct bounds {
    double low, high;
};

/* The meter looks at its clock after the request's last byte, and before the reply's first. */
static void allow_for_wire(const struct link *link, const struct link_stats *before,
                           int64_t *from_us, int64_t *to_us)
{
    struct link_stats after = link_stats(link);
    struct line_settings line = link_route(link).line;
    if (link_kind(link) != STREAM_SERIAL || after.exchanges != before->exchanges + 1 ||
        after.retries != before->retries || after.stray_bytes != before->stray_bytes)
        return;
    int64_t request_us = line_time_us(&line, after.bytes_sent - before->bytes_sent);
    int64_t reply_us =
        after.echo ? 0 : line_time_us(&line, after.bytes_received - before->bytes_received);
    /* A pty has no wire. */
    if (request_us + reply_us > *to_us - *from_us)
        return;
    *from_us += request_us;
    *to_us -= reply_us;
}

static enum status take_sample(struct session *session, struct bounds *lead,
                               struct clock_reading *reading, struct error *error)
{
    const struct param *clock = session->model->clock;
    struct link_stats stats = link_stats(session->link);
    int64_t from_us = link_now_us(session->link);
    enum status status = session_glance(session, clock, error);
    int64_t to_us = link_now_us(session->link);
    int64_t trip_us = to_us - from_us;
    struct value time = values_get(session->values, clock);
    reading->known = status == STATUS_OK && time.kind == VALUE_NUMBER;
    if (!reading->known)
        return status;
    allow_for_wire(session->link, &stats, &from_us, &to_us);
    struct bounds own = {time.number - (double)to_us / 1e6,
                         time.number + 1 - (double)from_us / 1e6};
    /* Bounds that exclude the earlier ones mean that the clock has jumped, or stands still. */
    bool agrees = own.low <= lead->high && own.high >= lead->low;
    *lead = agrees ? (struct bounds){fmax(own.low, lead->low), fmin(own.high, lead->high)} : own;
    if (trip_us < reading->round_trip_us)
        reading->round_trip_us = trip_us;
    if (trip_us >= READ_SPACING_US)
        return STATUS_OK;
    return link_pause(session->link, (int)((READ_SPACING_US - trip_us) / 1000), error);
}

static enum status measure(struct session *session, struct clock_reading *out, struct error *error)
{
    *out = (struct clock_reading){.round_trip_us = INT64_MAX};
    struct values *proven = values_clone(session->values);
    struct bounds lead = {-INFINITY, INFINITY};
    enum status status = STATUS_OK;
    for (int reads = 0, spoilt = 0; status == STATUS_OK;) {
        unsigned long long retries = link_stats(session->link).retries;
        status = take_sample(session, &lead, out, error);
        /* A read that had to be repeated brings us no nearer to a tick, so it does not count. */
        if (link_stats(session->link).retries == retries || ++spoilt > SPOILT_MAX)
            reads++;
        int64_t read_us =
            out->round_trip_us > READ_SPACING_US ? out->round_trip_us : READ_SPACING_US;
        if (!out->known || lead.high - lead.low <= WIDTH_WANTED_S ||
            (reads >= READS_MIN && read_us >= MEASURE_MAX_US / reads))
            break;
    }
    if (status == STATUS_OK || status == STATUS_REFUSED) {
        struct error cause;
        enum status proof = session_vouch(session, &cause);
        status = proof == STATUS_OK ? status : FAIL(error, proof, "%s", cause.message);
    }
    if (status != STATUS_OK && status != STATUS_REFUSED) {
        out->known = false;
        values_copy(session->values, proven);
        values_mark_stale(session->values, session->model->clock);
    }
    values_free(proven);
    /* The host's time is taken once, so its own jump, as to summer time, spoils no measurement. */
    out->at_us = link_now_us(session->link);
    out->host = job_host_time(session->env);
    if (out->known) {
        out->offset_s = (lead.low + lead.high) / 2 + (double)out->at_us / 1e6 - out->host;
        out->uncertainty_s = (lead.high - lead.low) / 2;
    }
    return status;
}

enum status clock_measure(struct session *session, struct clock_reading *out, struct error *error)
{
    *out = (struct clock_reading){0};
    if (!session->model->clock && ini_find(session->model->info.source, "clock"))
        return FAIL(
            error, STATUS_UNSUPPORTED,
            _("With firmware %s, the exact time cannot be read. Look at the meter's display."),
            session->identity.firmware);
    if (!session->model->clock)
        return FAIL(error, STATUS_UNSUPPORTED, _("The %s has no clock."),
                    phrase_text(session->model->info.title));
    enum status status = STATUS_DOUBTFUL;
    for (int doubts = 0; doubts < DOUBTS_MAX && status == STATUS_DOUBTFUL; doubts++)
        status = measure(session, out, error);
    return status;
}

struct clock_words clock_span_words(double span_s)
{
    struct clock_words words;
    long long seconds = llround(fabs(span_s));
    if (seconds < 60)
        snprintf(words.text, sizeof words.text, _("%s s"), local_fixed(fabs(span_s), 1).text);
    else if (seconds < 3600)
        snprintf(words.text, sizeof words.text, _("%lld min %lld s"), seconds / 60, seconds % 60);
    else if (seconds < 86400)
        snprintf(words.text, sizeof words.text, _("%lld h %lld min %lld s"), seconds / 3600,
                 seconds / 60 % 60, seconds % 60);
    else
        snprintf(words.text, sizeof words.text, _("%lld d %lld h %lld min"), seconds / 86400,
                 seconds / 3600 % 24, seconds / 60 % 60);
    return words;
}

struct clock_words clock_offset_words(double offset_s)
{
    struct clock_words words;
    if (fabs(offset_s) < 0.05)
        /* TRANSLATORS: it follows "the clock": is right. */
        text_copy(words.text, sizeof words.text, _("+0.0 s"));
    else
        /* TRANSLATORS: it follows "the clock": is fast by, or is slow by. */
        snprintf(words.text, sizeof words.text, offset_s > 0 ? _("+%.90s") : _("-%.90s"),
                 clock_span_words(offset_s).text);
    return words;
}

struct clock_words clock_zone_words(const struct zone *zone)
{
    struct clock_words words;
    zone_describe(zone, words.text, sizeof words.text);
    return words;
}

void clock_describe(const struct clock_reading *reading, const struct zone *zone, double host,
                    struct clock_line lines[CLOCK_LINE_COUNT])
{
    char time[WALLTIME_TEXT_MAX];
    lines[0] = (struct clock_line){_("Meter"), {"—"}};
    lines[1] = (struct clock_line){_("Host"), {""}};
    lines[2] = (struct clock_line){_("Difference"), {"—"}};
    walltime_format(time, (int64_t)host, ' ');
    snprintf(lines[1].words.text, sizeof lines[1].words.text, "%s  %.90s", time,
             clock_zone_words(zone).text);
    if (!reading->known) {
        text_copy(lines[0].words.text, sizeof lines[0].words.text, _("no valid time"));
        return;
    }
    walltime_format(lines[0].words.text, (int64_t)(host + reading->offset_s), ' ');
    snprintf(lines[2].words.text, sizeof lines[2].words.text, _("%.70s (±%.20s s)"),
             clock_offset_words(reading->offset_s).text,
             local_fixed(ceil(reading->uncertainty_s * 10) / 10, 1).text);
}
