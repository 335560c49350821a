#include <stdarg.h>

#include "heat/diagnosis/parts.h"

const char *diagnosis_say(struct diagnosis *diagnosis, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    const char *kept = arena_strdup(&diagnosis->arena, text);
    free(text);
    return kept;
}

struct episode *study_add(struct study *study, enum episode_kind kind, const struct run *run)
{
    struct diagnosis *diagnosis = study->diagnosis;
    for (size_t i = run->first; i <= run->last; i++)
        study->samples[i].within |= WITHIN(kind);
    diagnosis->episodes =
        mem_grow(diagnosis->episodes, diagnosis->count, sizeof *diagnosis->episodes);
    struct episode *episode = &diagnosis->episodes[diagnosis->count++];
    *episode = (struct episode){
        .kind = kind,
        .gravity = GRAVITY_WARNING,
        .system = study->system->number,
        .start = study->samples[run->first].row->start,
        .end = study->samples[run->last].row->end,
        .lasts = run->last + 1 == study->count,
        .effect_gj = NAN,
    };
    return episode;
}

static void tell_limits(const struct study *study)
{
    unsigned possible = 0;
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        if (!isnan(sample->mass[0] - sample->mass[1]))
            possible |= WITHIN(EPISODE_IMBALANCE);
        if (!isnan(sample->difference) && (sample->flows || sample->rests))
            possible |= WITHIN(EPISODE_SWAPPED_SENSORS) | WITHIN(EPISODE_LOW_DIFFERENCE) |
                        WITHIN(EPISODE_STUCK_SENSOR);
        if (!isnan(sample->heat + sample->difference))
            possible |= WITHIN(EPISODE_STEP);
        if (!isnan(sample->heat + study_recount(study, sample, sample->mass)))
            possible |= WITHIN(EPISODE_HEAT_MISMATCH);
    }
    struct strbuf kinds = {0}, *limits = &study->diagnosis->limits;
    for (enum episode_kind kind = 0; kind <= EPISODE_STEP; kind++)
        if (!(possible & WITHIN(kind)))
            strbuf_join(&kinds, ", ", episode_title(kind));
    if (kinds.length)
        strbuf_join(limits, "\n",
                    SAY(study, _("System %d lacks the figures for these tests: %s."),
                        study->system->number, strbuf_text(&kinds)));
    strbuf_free(&kinds);
}

static void examine(struct diagnosis *diagnosis, const struct heat_system *system)
{
    struct study study;
    study_open(&study, diagnosis, system);
    study_choose_formula(&study);
    if (system->formula == FORMULA_WATER) {
        find_outages(&study);
    } else {
        find_stuck_sensors(&study);
        find_wrong_differences(&study);
        find_outages(&study);
        find_heat_mismatch(&study);
        find_imbalance(&study);
        find_steps(&study);
        tell_limits(&study);
    }
    study_close(&study);
}

static int by_start(const void *left, const void *right)
{
    const struct episode *one = left, *other = right;
    if (one->start != other->start)
        return one->start < other->start ? -1 : 1;
    return one->system != other->system ? one->system - other->system
                                        : (int)one->kind - (int)other->kind;
}

void diagnosis_make(struct diagnosis *diagnosis, const struct heat_system *systems,
                    size_t system_count, const struct setting_change *changes, size_t change_count)
{
    int64_t from = INT64_MAX;
    for (size_t i = 0; i < system_count; i++) {
        if (systems[i].count == 0)
            continue;
        examine(diagnosis, &systems[i]);
        from = systems[i].rows->start < from ? systems[i].rows->start : from;
    }
    link_changes(diagnosis, changes, change_count, from);
    if (diagnosis->count)
        qsort(diagnosis->episodes, diagnosis->count, sizeof *diagnosis->episodes, by_start);
}

size_t diagnosis_count(const struct diagnosis *diagnosis, enum gravity gravity)
{
    size_t count = 0;
    for (size_t i = 0; i < diagnosis->count; i++)
        count += diagnosis->episodes[i].gravity == gravity;
    return count;
}

void diagnosis_free(struct diagnosis *diagnosis)
{
    free(diagnosis->episodes);
    strbuf_free(&diagnosis->limits);
    arena_free(&diagnosis->arena);
    *diagnosis = (struct diagnosis){0};
}
