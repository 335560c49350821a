/* Asks what to diagnose, and shows the episodes under a plot. */
#include <stdlib.h>

#include "job/diagnose/diagnose.h"
#include "tui/kit/list.h"
#include "tui/kit/plot.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/local.h"
#include "util/text.h"

#define DETAIL_LINES 4
#define LIST_LINES_MAX 3
#define TIME_COLUMNS 37

enum {
    FIELD_PERIOD,
    FIELD_ROWS,
    FIELD_METER,
    FIELD_FILE,
};

struct diagnosis_view {
    bool daily;
    char period[EDITOR_TEXT_MAX], serial[EDITOR_TEXT_MAX], file[EDITOR_TEXT_MAX];
    struct diagnose_result result;
    struct list list;
    size_t system;
    enum curve curve;
    char replaces[EDITOR_TEXT_MAX]; /* the file that the engineer has been warned of */
};

static const struct episode *chosen(const struct diagnosis_view *view)
{
    const struct diagnosis *diagnosis = &view->result.diagnosis;
    return diagnosis->count ? &diagnosis->episodes[view->list.cursor] : NULL;
}

static enum role role_of(const struct episode *episode)
{
    return episode->gravity == GRAVITY_ERROR     ? ROLE_ERROR
           : episode->gravity == GRAVITY_WARNING ? ROLE_WARNING
                                                 : ROLE_DIM;
}

/* To the next curve that has values, through the systems in turn. */
static void turn_curve(struct diagnosis_view *view, bool back)
{
    size_t count = view->result.count * CURVES, at = view->system * CURVES + view->curve;
    struct diagnose_curve curve;
    for (size_t i = 0; i < count; i++) {
        at = (at + (back ? count - 1 : 1)) % count;
        if (diagnose_curve(&view->result.systems[at / CURVES], at % CURVES, &curve))
            break;
    }
    view->system = at / CURVES;
    view->curve = at % CURVES;
}

/* Plots the figure that shows the chosen episode best. */
static void follow_episode(struct diagnosis_view *view)
{
    static const enum curve best[EPISODE_KINDS] = {
        [EPISODE_IMBALANCE] = CURVE_WATER_DIFFERENCE,
        [EPISODE_SWAPPED_SENSORS] = CURVE_TEMPERATURE_DIFFERENCE,
        [EPISODE_LOW_DIFFERENCE] = CURVE_TEMPERATURE_DIFFERENCE,
        [EPISODE_STUCK_SENSOR] = CURVE_SUPPLY_TEMPERATURE,
    };
    const struct episode *episode = chosen(view);
    struct diagnose_curve curve;
    for (size_t i = 0; episode && i < view->result.count; i++)
        if (view->result.systems[i].number == episode->system)
            view->system = i;
    view->curve = episode ? best[episode->kind] + episode->of_return : CURVE_HEAT;
    if (!diagnose_curve(&view->result.systems[view->system], view->curve, &curve))
        turn_curve(view, false);
}

static void name_time(const void *context, double time, char out[PLOT_LABEL_SIZE])
{
    (void)context;
    text_copy(out, PLOT_LABEL_SIZE, local_date((int64_t)time).text);
}

/* Under the plot: the chosen episode as a solid bar, and the system's others as faint ones. */
static void draw_strip(const struct diagnosis_view *view, const struct diagnose_curve *curve,
                       struct rect canvas, struct pen pen)
{
    const struct diagnosis *diagnosis = &view->result.diagnosis;
    int64_t span = curve->end - curve->start;
    pen.x = canvas.x;
    for (int column = 0; column < canvas.width; column++) {
        int64_t from = curve->start + span * column / canvas.width;
        int64_t to = curve->start + span * (column + 1) / canvas.width;
        const struct episode *here = NULL;
        for (const struct episode *one = diagnosis->episodes;
             one != END_OF(diagnosis->episodes, diagnosis->count); one++)
            if ((!one->system || one->system == view->result.systems[view->system].number) &&
                one->start < to && (one->end > from || one->start >= from) && here != chosen(view))
                here = one;
        pen_put(&pen, here ? role_of(here) : ROLE_TEXT,
                !here                  ? " "
                : here == chosen(view) ? "█"
                                       : "░");
    }
}

static void draw_plot(const struct diagnosis_view *view, struct rect area)
{
    const struct heat_system *system = &view->result.systems[view->system];
    struct diagnose_curve curve;
    struct plot_point points[CURVE_SLOTS_MAX];
    diagnose_curve(system, view->curve, &curve);
    for (size_t i = 0; i < curve.count; i++)
        points[i] =
            (struct plot_point){(double)curve.start + (double)(curve.end - curve.start) *
                                                          ((double)i + 0.5) / (double)curve.count,
                                curve.values[i]};
    struct pen pen = pen_start(area, 0, ROLE_TEXT);
    pen_printf(&pen, ROLE_HEADING, "‹ %s, %s ›  ", curve.label, curve.unit);
    pen_printf(&pen, ROLE_DIM, _("Heat system %d"), system->number);
    pen_right(&pen, ROLE_DIM, view->result.subject);
    struct plot plot = {points, curve.count, .name_x = name_time};
    plot_draw(&plot, (struct rect){area.y + 1, area.x, area.height - 2, area.width});
    draw_strip(view, &curve, plot.canvas, pen_start(area, area.height - 1, ROLE_TEXT));
}

static void draw_episodes(struct diagnosis_view *view, struct rect area)
{
    static const char *const marks[] = {"✗ ", "! ", "· "}; /* as enum gravity */
    const struct diagnosis *diagnosis = &view->result.diagnosis;
    int end = list_layout(&view->list, area, (int)diagnosis->count);
    for (int i = view->list.top; i < end; i++) {
        const struct episode *episode = &diagnosis->episodes[i];
        char *time = episode_time(episode), *name = diagnose_name(&view->result, episode);
        struct pen pen = list_pen(&view->list, i, ROLE_CURSOR);
        pen_put(&pen, role_of(episode), marks[episode->gravity]);
        pen_column(&pen, ROLE_TEXT, time, TIME_COLUMNS);
        pen_put(&pen, ROLE_TEXT, name);
        free(time);
        free(name);
    }
}

/* The caller frees it. */
static char *details(const struct diagnosis_view *view)
{
    char *message = chosen(view) ? episode_message(chosen(view)) : diagnose_heading(&view->result);
    char *text = mem_printf("%s%s%s", message, view->result.notes.length ? "\n" : "",
                            strbuf_text(&view->result.notes));
    free(message);
    return text;
}

static void diagnosis_draw(void *state, struct app *app, struct rect area)
{
    struct diagnosis_view *view = state;
    const struct diagnosis *diagnosis = &view->result.diagnosis;
    (void)app;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Diagnosis"));
    char *text = details(view), *verdict = diagnose_verdict(diagnosis);
    int lines = min_int(draw_wrapped_height(text, inside.width - 2), inside.height / 3);
    draw_wrapped(draw_footnote(&inside, max_int(lines, min_int(DETAIL_LINES, inside.height / 3)),
                               chosen(view) ? gravity_text(chosen(view)->gravity) : NULL),
                 ROLE_TEXT, text, 0);
    int listed = min_int((int)diagnosis->count, max_int(LIST_LINES_MAX, inside.height / 4));
    inside.height -= listed;
    draw_plot(view, rect_inset(inside, 0, 1));
    if (listed)
        draw_episodes(view,
                      (struct rect){inside.y + inside.height, inside.x, listed, inside.width});
    view_hint(area, diagnosis_count(diagnosis, GRAVITY_ERROR) ? ROLE_ERROR : ROLE_TEXT, verdict);
    free(text);
    free(verdict);
}

static enum status save_page(void *context, struct app *app, int button,
                             const struct dialog_field *fields, struct error *error)
{
    struct diagnosis_view *view = context;
    char path[EDITOR_TEXT_MAX];
    if (button != 0)
        return STATUS_OK;
    TRY(typed_path(path, fields->text, error));
    TRY(diagnose_check_path(path, error));
    TRY(typed_path_may_replace(path, view->replaces, error));
    struct job_env quiet = *app->env;
    quiet.hooks = (struct job_hooks){0};
    TRY(diagnose_write(&view->result, &quiet, path, error));
    app_notify(app, ROLE_GOOD, _("The diagnosis is in %s."), path);
    return STATUS_OK;
}

static bool diagnosis_input(void *state, struct app *app, const struct input *input)
{
    struct diagnosis_view *view = state;
    if (input->action == ACTION_LEFT || input->action == ACTION_RIGHT) {
        turn_curve(view, input->action == ACTION_LEFT);
    } else if (input->action == ACTION_EXPORT) {
        dialog_open(app, &(struct dialog_spec){.title = _("Diagnosis"),
                                               .fields = {{_("File"), .text = "diagnosis.html"}},
                                               .buttons = {_("Save"), _("Cancel")},
                                               .answer = save_page,
                                               .context = view});
    } else if (input->action == ACTION_ACCEPT) {
        char *text = details(view);
        dialog_message(app, _("Diagnosis"), ROLE_TEXT, text);
        free(text);
    } else if (chosen(view) && list_input(&view->list, input)) {
        follow_episode(view);
    } else {
        return false;
    }
    return true;
}

static void diagnosis_view_free(void *state)
{
    struct diagnosis_view *view = state;
    diagnose_free(&view->result);
    free(view);
}

/* With no session, it is of the saved meter. The period follows its card's report day. */
static enum status diagnose_meter(struct diagnosis_view *job, const struct job_env *env,
                                  struct session *session, struct cards *holder,
                                  struct error *error)
{
    const struct card *card = session ? sites_recognise_session(session, holder)
                                      : sites_recognise(env, NULL, job->serial, holder);
    const char *day = card->values[CARD_REPORT_DAY];
    struct statement_request period;
    if (!*job->period)
        text_copy(job->period, sizeof job->period,
                  statement_last_month((int64_t)job_host_time(env), day).text);
    TRY(statement_parse_period(job->period, day, &period, error));
    struct diagnose_request request = {period.from, period.to, job->daily};
    if (!session)
        return diagnose_recall(env, NULL, job->serial, &request, &job->result, error);
    TRY(session_confirm(session, error));
    return diagnose_read(session, &request, &job->result, error);
}

static enum status run_diagnosis(void *context, struct worker *worker, struct error *error)
{
    struct diagnosis_view *job = context;
    if (*job->file)
        return diagnose_file(job->file, &job->result, error);
    struct cards holder = {0};
    enum status status = diagnose_meter(
        job, worker_env(worker), *job->serial ? NULL : worker_session(worker), &holder, error);
    arena_free(&holder.arena);
    return status;
}

static void show_diagnosis(void *context, struct app *app, enum status status,
                           const struct error *error)
{
    static const struct bar_item keys[] = {{ACTION_RIGHT, N_("Next figure")},
                                           {ACTION_ACCEPT, N_("Whole text")},
                                           {ACTION_EXPORT, N_("Save")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    static const struct view_ops ops = {.draw = diagnosis_draw,
                                        .input = diagnosis_input,
                                        .keys = keys,
                                        .free = diagnosis_view_free};
    struct diagnosis_view *job = context;
    if (progress_failed(app, _("The diagnosis did not finish"), status, error))
        return;
    struct diagnosis_view *view = mem_dup(job, sizeof *view);
    job->result = (struct diagnose_result){0};
    follow_episode(view);
    view_push(app, &ops, view);
}

static enum status read_fields(struct diagnosis_view *job, const struct dialog_field *fields,
                               bool connected, struct error *error)
{
    struct statement_request period;
    if (*fields[FIELD_FILE].text)
        return typed_path(job->file, fields[FIELD_FILE].text, error);
    text_copy(job->period, sizeof job->period, fields[FIELD_PERIOD].text);
    text_copy(job->serial, sizeof job->serial, fields[FIELD_METER].text);
    job->daily = fields[FIELD_ROWS].chosen == 1;
    if (!connected && !*job->serial)
        return FAIL(
            error, STATUS_INVALID,
            _("No meter is connected. Give the serial number of one whose records are saved."));
    return *job->period ? statement_parse_period(job->period, "", &period, error) : STATUS_OK;
}

static enum status start(void *context, struct app *app, int button,
                         const struct dialog_field *fields, struct error *error)
{
    struct diagnosis_view job = {0};
    (void)context;
    if (button != 0)
        return STATUS_OK;
    TRY(read_fields(&job, fields, app->sheet && !app->sheet->file, error));
    progress_run(app, _("Diagnosis"),
                 &(struct task){.run = run_diagnosis,
                                .done = show_diagnosis,
                                .release = diagnosis_view_free,
                                .context = mem_dup(&job, sizeof job),
                                .without_meter = *job.file || *job.serial});
    return STATUS_OK;
}

void diagnosis_open(struct app *app)
{
    const char *const rows[] = {_("Hours: finds more"), _("Days: quick to read")};
    dialog_open(
        app,
        &(struct dialog_spec){
            .title = _("Diagnosis"),
            .text = _("Looks through the archive for what would make a bill wrong. The period is a "
                      "month such as 2026-11, or days such as 2026-11-01..2026-11-15."),
            .fields = {{_("Period"), .placeholder = _("last month")},
                       {_("Records"), .options = rows, .option_count = COUNT_OF(rows)},
                       {_("Saved meter"), .placeholder = _("the connected one")},
                       {_("CSV file"), .placeholder = _("none")}},
            .buttons = {_("Diagnose"), _("Cancel")},
            .answer = start});
}
