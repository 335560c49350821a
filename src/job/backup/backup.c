#include "job/backup/backup.h"

#include <math.h>
#include <stdlib.h>

/* From the last look until the write reaches the meter. A sync first waits for a whole second, and
 * a clearing may be several commands on a bad line. A minute has no room for the longer margin. */
#define MINUTE_SENDING_S 4
#define HOUR_SENDING_S 30
#define REQUESTS_BEFORE_WRITE 3
/* A meter writes a record in its first measuring cycle after the boundary. */
#define MINUTE_LAG_S 2
#define HOUR_LAG_S 8
#define LOOKS_MAX 4

struct part {
    const struct archive *archive;
    struct archive_tally tally;
    int64_t looked_us; /* when the last look at its newest record began */
    bool due;          /* for another look */
};

struct backup {
    int64_t since;
    struct part *parts;
    size_t count;
};

/* The meter's clock, tied to the link's. */
struct meter_time {
    bool known;
    double time;
    int64_t at_us;
    double round_trip_s;
};

struct backup *backup_new(int64_t since)
{
    struct backup *backup = mem_alloc(1, sizeof *backup);
    backup->since = since;
    return backup;
}

void backup_free(struct backup *backup)
{
    if (backup)
        free(backup->parts);
    free(backup);
}

enum status backup_estimate(const struct backup *backup, struct session *session, double *seconds,
                            struct error *error)
{
    *seconds = 0;
    for (size_t i = 0; i < session->model->archive_count; i++) {
        const struct archive *archive = &session->model->archives[i];
        bool present;
        double own_s = 0;
        TRY(archive_is_present(session, archive, &present, error));
        if (present)
            TRY(archive_estimate_save(session, archive, backup->since, &own_s, error));
        *seconds += own_s;
    }
    return STATUS_OK;
}

static enum status save_part(struct backup *backup, struct session *session,
                             const struct archive *archive, struct error *error)
{
    struct part *part = &backup->parts[backup->count++];
    *part = (struct part){.archive = archive};
    enum status status = archive_save(session, archive, backup->since, &part->tally, error);
    if (status != STATUS_OK)
        error_append(error, _("The saving stopped at the archive %s."), archive->name);
    return status;
}

enum status backup_save(struct backup *backup, struct session *session, struct error *error)
{
    const struct model *model = session->model;
    free(backup->parts);
    backup->parts = mem_alloc(model->archive_count, sizeof *backup->parts);
    backup->count = 0;
    for (size_t i = 0; i < model->archive_count; i++) {
        bool present;
        TRY(archive_is_present(session, &model->archives[i], &present, error));
        if (present)
            TRY(save_part(backup, session, &model->archives[i], error));
    }
    return STATUS_OK;
}

static enum status look_at_due(struct backup *backup, struct session *session, struct error *error)
{
    for (struct part *part = backup->parts; part != END_OF(backup->parts, backup->count); part++) {
        if (!part->due)
            continue;
        part->looked_us = link_now_us(session->link);
        TRY(archive_save_latest(session, part->archive, &part->tally, error));
    }
    return STATUS_OK;
}

static enum status read_time(struct session *session, struct meter_time *out, struct error *error)
{
    const struct param *clock = session->model->clock;
    *out = (struct meter_time){0};
    if (!clock)
        return STATUS_OK;
    int64_t asked_us = link_now_us(session->link);
    enum status status = session_read(session, &(struct param_list){&clock, 1}, error);
    struct value now = values_get(session->values, clock);
    int64_t now_us = link_now_us(session->link);
    *out = (struct meter_time){now.kind == VALUE_NUMBER, now.number, now_us,
                               (double)(now_us - asked_us) / 1e6};
    return status;
}

/* Marks the part as due if the meter may record between the last look and the write. Returns the
 * seconds until that record is sure to be there. Days and months end on an hour. */
static double judge_look(struct part *part, const struct meter_time *now)
{
    enum period period = part->archive->period;
    double step_s = period == PERIOD_MINUTE ? 60 : 3600;
    double lag_s = period == PERIOD_MINUTE ? MINUTE_LAG_S : HOUR_LAG_S;
    double looked = now->time - (double)(now->at_us - part->looked_us) / 1e6;
    double sending_s = period == PERIOD_MINUTE ? MINUTE_SENDING_S : HOUR_SENDING_S;
    double written = now->time + 1 + sending_s + REQUESTS_BEFORE_WRITE * now->round_trip_s;
    double boundary = step_s * floor(written / step_s);
    part->due = now->known && period != PERIOD_NONE && boundary + lag_s > looked;
    return part->due ? fmax(boundary + lag_s - now->time, 0) : 0;
}

/* The cable may be moved during the wait. */
static enum status await_record(struct session *session, double wait_s, struct error *error)
{
    size_t total = (size_t)ceil(wait_s) + 1;
    for (size_t done = 0; done < total; done++) {
        job_report(session->env, done, total, "%s", _("Waiting for the meter's next record"));
        TRY(link_pause(session->link, 1000, error));
    }
    return session_confirm(session, error);
}

enum status backup_catch_up(struct backup *backup, struct session *session, struct error *error)
{
    for (size_t i = 0; i < backup->count; i++)
        backup->parts[i].due = true;
    for (int look = 0; look < LOOKS_MAX; look++) {
        struct meter_time now = {0};
        TRY(look_at_due(backup, session, error));
        if (backup->count)
            TRY(read_time(session, &now, error));
        double wait_s = 0;
        bool any_due = false;
        for (size_t i = 0; i < backup->count; i++) {
            wait_s = fmax(wait_s, judge_look(&backup->parts[i], &now));
            any_due |= backup->parts[i].due;
        }
        if (!any_due)
            return STATUS_OK;
        TRY(await_record(session, wait_s, error));
    }
    return FAIL(error, STATUS_TIMEOUT,
                _("The meter makes records faster than this link can fetch them."));
}

struct archive_tally backup_total(const struct backup *backup)
{
    struct archive_tally total = {0};
    for (size_t i = 0; i < backup->count; i++) {
        total.saved += backup->parts[i].tally.saved;
        total.held += backup->parts[i].tally.held;
    }
    return total;
}

void backup_describe(struct strbuf *out, const struct backup *backup)
{
    for (const struct part *part = backup->parts; part != END_OF(backup->parts, backup->count);
         part++) {
        strbuf_join(out, "\n", phrase_text(part->archive->label));
        strbuf_add(out, ": ");
        strbuf_printf(out, _("%zu of %zu saved."), part->tally.saved, part->tally.held);
    }
}
