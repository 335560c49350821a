/* Saves an archive that is about to be erased. */
#include <math.h>

#include "job/archive/haul.h"

/* The estimate is taken from about this many bytes of records. Events need two, for their spacing.
 */
#define SAMPLE_BYTES 128

struct sample {
    int64_t since;
    double record_s; /* 0 until it is measured */
    double unsaved;
};

static enum status save(struct session *session, const struct archive *archive, struct haul *haul,
                        struct archive_tally *tally, struct error *error)
{
    if (!session->serial[0])
        return FAIL(error, STATUS_INVALID,
                    _("This meter has no serial number to save its archives under. Name it with "
                      "--label."));
    haul->saved_us = tally->begun_us;
    tally->begun_us = link_now_us(session->link);
    struct source source;
    struct source_options options = {.saving = true,
                                     .trust = TRUST_CHECKED,
                                     .alike = haul->only_new ? ALIKE_BELIEVED : ALIKE_READ};
    enum status status = source_open(&source, session, archive, options, error);
    if (status == STATUS_OK)
        status = source_run(&source, haul_plan, haul, error);
    source_tell_of_saved(&source);
    enum status saved = source_close(&source, status == STATUS_OK ? error : NULL);
    tally->held += haul->held + haul->misplaced;
    if (status != STATUS_OK || saved != STATUS_OK)
        return status != STATUS_OK ? status : saved;
    tally->saved += haul->held;
    return haul_check_slots(haul, archive, error);
}

enum status archive_save(struct session *session, const struct archive *archive, int64_t since,
                         struct archive_tally *out, struct error *error)
{
    *out = (struct archive_tally){0};
    TRY(save(session, archive, &(struct haul){.range.from = since}, out, error));
    return archive_save_latest(session, archive, out, error);
}

enum status archive_save_latest(struct session *session, const struct archive *archive,
                                struct archive_tally *tally, struct error *error)
{
    return save(session, archive, &(struct haul){.only_new = true}, tally, error);
}

static enum status count_held(struct source *source, size_t *held, struct error *error)
{
    const struct archive_walk *walk = &source->walk;
    *held = walk->expected ? walk->expected : walk->count;
    if (!walk->seam || walk->seam >= *held)
        return STATUS_OK;
    struct finding finding;
    enum status status = source_get(source, walk->seam, 1, &finding, error);
    *held = finding.slot == SLOT_END ? walk->seam : *held;
    return status;
}

/* With ARCHIVE_SLOTS every slot costs a request, and a saved record costs only its first half. */
static double count_unsaved(struct source *source, const struct sample *sample, size_t held,
                            int64_t newest, double step_s)
{
    if (!newest || step_s <= 0)
        return (double)held;
    double needed = (double)held;
    if (sample->since)
        needed = fmin(needed, fmax((double)(newest - sample->since) / step_s + 2, 0));
    int64_t oldest = newest - (int64_t)((needed - 1) * step_s);
    double saved = fmin((double)source_survey(source, oldest, newest + 1).count, needed);
    return needed - (source->ops->kind == ARCHIVE_SLOTS ? saved / 2 : saved);
}

static enum status take_sample(struct source *source, void *context, struct error *error)
{
    struct sample *sample = context;
    size_t wanted =
        SAMPLE_BYTES / source->archive->size + 1 + (source->archive->period == PERIOD_NONE);
    size_t depth = 0, newest_depth = 0;
    int64_t newest = 0, started_us = link_now_us(source->session->link);
    double step_s = (double)period_step(source->archive->period, 0, 1);
    for (; depth < wanted; depth++) {
        struct finding finding;
        TRY(source_get(source, depth, wanted - depth, &finding, error));
        if (finding.slot == SLOT_END)
            break;
        if (finding.dated && !newest) {
            newest = finding.span.time;
            newest_depth = depth;
        } else if (finding.dated && source->archive->period == PERIOD_NONE) {
            step_s = (double)(newest - finding.span.time) / (double)(depth - newest_depth);
        }
    }
    if (sample->record_s == 0 && depth > 0)
        sample->record_s =
            (double)(link_now_us(source->session->link) - started_us) / 1e6 / (double)depth;
    size_t held = depth;
    enum status status = depth == wanted ? count_held(source, &held, error) : STATUS_OK;
    sample->unsaved = count_unsaved(source, sample, held, newest, step_s);
    return status;
}

enum status archive_estimate_save(struct session *session, const struct archive *archive,
                                  int64_t since, double *seconds, struct error *error)
{
    struct source source;
    struct sample sample = {.since = since};
    struct source_options options = {.counts_saved = session->serial[0], .trust = TRUST_CHECKED};
    enum status status = source_open(&source, session, archive, options, error);
    if (status == STATUS_OK)
        status = source_run(&source, take_sample, &sample, error);
    source_close(&source, NULL);
    *seconds = sample.record_s * sample.unsaved;
    return status;
}
