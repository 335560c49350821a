/* A diagnosis as a page to print. */
#include <stdlib.h>
#include <string.h>

#include "export/html.h"
#include "job/diagnose/parts.h"
#include "job/snapshot/snapshot.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/text.h"

static unsigned look_of(const struct episode *episode)
{
    return episode->gravity == GRAVITY_ERROR     ? LOOK_BAD
           : episode->gravity == GRAVITY_WARNING ? LOOK_WARNING
                                                 : LOOK_DIM;
}

/* Each is numbered as in the table. */
static size_t mark_episodes(const struct diagnosis *diagnosis, const struct heat_system *system,
                            const struct diagnose_curve *curve, struct html_mark *marks)
{
    size_t count = 0;
    double span = (double)(curve->end - curve->start);
    for (size_t i = 0; i < diagnosis->count; i++) {
        const struct episode *episode = &diagnosis->episodes[i];
        if (!episode->system || episode->system == system->number)
            marks[count++] = (struct html_mark){(double)(episode->start - curve->start) / span,
                                                (double)(episode->end - curve->start) / span, i + 1,
                                                look_of(episode)};
    }
    return count;
}

static void add_plot(struct html *html, const struct diagnosis *diagnosis,
                     const struct heat_system *system, enum curve first, size_t count)
{
    struct diagnose_curve curves[2];
    struct html_plot plot = {.from_zero = first < CURVE_SUPPLY_TEMPERATURE};
    for (size_t i = 0; i < count; i++)
        if (diagnose_curve(system, (enum curve)(first + i), &curves[i]))
            plot.lines[plot.line_count++] = (struct html_line){curves[i].label, curves[i].values};
    if (plot.line_count == 0)
        return;
    struct arena arena = {0};
    const char **slots = arena_alloc(&arena, curves->count, sizeof *slots);
    struct html_mark *marks = arena_alloc(&arena, diagnosis->count + 1, sizeof *marks);
    int64_t span = curves->end - curves->start;
    for (size_t i = 0; i < curves->count; i++) {
        int64_t time = curves->start + span * (int64_t)i / (int64_t)curves->count;
        slots[i] =
            arena_strdup(&arena, (span > 7 * 86400 ? local_date(time) : local_minute(time)).text);
    }
    plot.unit = curves->unit;
    plot.slots = slots;
    plot.slot_count = curves->count;
    plot.marks = marks;
    plot.mark_count = mark_episodes(diagnosis, system, curves, marks);
    html_plot(html, &plot);
    arena_free(&arena);
}

static void add_episodes(struct html *html, const struct diagnose_result *result)
{
    html_section(html, _("Episodes"));
    for (size_t i = 0; i < result->diagnosis.count; i++) {
        const struct episode *episode = &result->diagnosis.episodes[i];
        char *name = diagnose_name(result, episode), *time = episode_time(episode);
        char *message = episode_message(episode);
        html_open(html, BLOCK_WHOLE);
        html_printf(html, TEXT_SUBHEADING, look_of(episode), "%zu. %s · %s · %s", i + 1, name, time,
                    gravity_text(episode->gravity));
        html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, message);
        html_close(html);
        free(name);
        free(time);
        free(message);
    }
    html_close(html);
}

static char *compose(const struct diagnose_result *result)
{
    struct html html = {0};
    char *heading = diagnose_heading(result), *verdict = diagnose_verdict(&result->diagnosis);
    char *title = mem_printf("%s · %s", _("Diagnosis"), heading);
    html_begin(&html, title);
    html_add(&html, TEXT_TITLE, LOOK_PLAIN, _("Diagnosis"));
    html_add(&html, TEXT_PARAGRAPH, LOOK_PLAIN, heading);
    html_add(&html, TEXT_PARAGRAPH, LOOK_STRONG, verdict);
    if (result->notes.length)
        html_add(&html, TEXT_PARAGRAPH, LOOK_DIM, strbuf_text(&result->notes));
    for (const struct heat_system *system = result->systems;
         system != END_OF(result->systems, result->count); system++) {
        html_printf(&html, TEXT_HEADING, LOOK_PLAIN, _("Heat system %d"), system->number);
        add_plot(&html, &result->diagnosis, system, CURVE_HEAT, 1);
        add_plot(&html, &result->diagnosis, system, CURVE_SUPPLY_WATER, 2);
        add_plot(&html, &result->diagnosis, system, CURVE_SUPPLY_TEMPERATURE, 2);
    }
    if (result->diagnosis.count)
        add_episodes(&html, result);
    free(title);
    free(heading);
    free(verdict);
    return html_end(&html);
}

enum status diagnose_check_path(const char *path, struct error *error)
{
    const char *extension = strrchr(path, '.');
    if (!extension || !(text_same(extension, ".html") || text_same(extension, ".htm")))
        return FAIL(error, STATUS_INVALID,
                    _("The diagnosis is an HTML page, so name its file as in diagnosis.html. A "
                      "browser prints it, or saves it as PDF."));
    return atomic_file_check(path, error);
}

enum status diagnose_write(const struct diagnose_result *result, const struct job_env *env,
                           const char *path, struct error *error)
{
    TRY(diagnose_check_path(path, error));
    TRY(snapshot_keep_replaced(env, path, error));
    enum reader reader = local_write_for(READER_PERSON);
    char *text = compose(result);
    local_write_for(reader);
    enum status status = atomic_file_write(path, text, error);
    free(text);
    return status;
}
