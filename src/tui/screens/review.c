#include <stdlib.h>
#include <string.h>

#include "job/backup/backup.h"
#include "job/restore/restore.h"
#include "model/form/labels.h"
#include "model/units.h"
#include "tui/kit/editor.h"
#include "tui/kit/pager.h"
#include "tui/screens/screens.h"
#include "tui/sheet/field.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

enum phase {
    PHASE_REVIEW,
    PHASE_WRITING,
    PHASE_DONE,
};

/* The task that validates the changes and rereads the old values. */
struct preparation {
    planner *make_plan;
    void *context;
    struct write_plan *plan;
    struct strbuf saving;
    char confirm_word[VALUE_TEXT_MAX];
};

struct change_set {
    size_t count;
    struct change changes[];
};

/* The worker has the plan during PHASE_WRITING, so the screen is drawn from the copies here. */
struct review {
    struct write_plan *plan;
    struct worker *worker;
    enum phase phase;
    struct write_row *rows;
    size_t row_count;
    struct values *before, *after;
    char confirm_word[VALUE_TEXT_MAX];
    char typed[EDITOR_TEXT_MAX];
    char engineer[EDITOR_TEXT_MAX], reason[EDITOR_TEXT_MAX];
    const struct command *command; /* if the one row stands for it */
    struct strbuf saving; /* what is saved first, and how long that takes; later, the counts */
    bool no_backup;
    struct error failure; /* "" if there was none */
    struct pager pager;
};

struct settled_row {
    struct review *review;
    size_t index;
    struct write_row row;
};

static void add_change(struct review *review, const struct param *param, const struct value *from,
                       const struct value *to, struct pager_cell outcome)
{
    struct strbuf text = {0};
    bool is_command = review->command && param == &review->command->target;
    if (!is_command) {
        field_format(&text, param, review->before, from);
        strbuf_add(&text, units_differ(param) ? "\n→ " : " → ");
    }
    if (!is_command || review->command->takes_value)
        field_format(&text, param, review->after, to);
    pager_add(&review->pager, (struct pager_row){{phrase_text(param->label), ROLE_TEXT},
                                                 {strbuf_text(&text), ROLE_VALUE},
                                                 outcome});
    strbuf_free(&text);
}

static void add_row(struct review *review, const struct write_row *row)
{
    struct strbuf outcome = {0}, note = {0};
    enum role role = outcome_role(row->outcome);
    if (review->phase == PHASE_WRITING && row->outcome == OUTCOME_UNKNOWN) {
        role = ROLE_WARNING;
        strbuf_add(&outcome, _("· sent"));
    } else {
        outcome_format(&outcome, row->outcome);
    }
    add_change(review, row->param, &row->old_value, &row->new_value,
               (struct pager_cell){strbuf_text(&outcome), role});
    if (row->read_back.kind != VALUE_NONE && !value_equal(&row->read_back, &row->new_value)) {
        strbuf_printf(&note, "%s ", _("Read back:"));
        field_format(&note, row->param, review->after, &row->read_back);
    }
    if (*row->note && strcmp(row->note, review->failure.message) != 0) {
        strbuf_join(&note, "\n", "");
        labels_add(&note, values_model(review->before), row->note);
    }
    if (note.length)
        pager_add(&review->pager,
                  (struct pager_row){
                      .left = {"", ROLE_TEXT},
                      .middle = {strbuf_text(&note), role == ROLE_GOOD ? ROLE_DIM : role}});
    strbuf_free(&outcome);
    strbuf_free(&note);
}

static void add_message(struct review *review, enum role role, const char *mark,
                        const char *message)
{
    struct strbuf text = {0};
    strbuf_add(&text, mark);
    labels_add(&text, values_model(review->before), message);
    pager_add_text(&review->pager, role, strbuf_text(&text));
    strbuf_free(&text);
}

/* Warnings and failures come first, so that no length of list can push them out of sight. */
static void compose(struct review *review)
{
    struct pager *pager = &review->pager;
    size_t warnings = review->phase == PHASE_REVIEW ? review->plan->warning_count : 0;
    size_t effects = review->phase == PHASE_DONE ? review->plan->side_effect_count : 0;
    pager_clear(pager);
    if (*review->failure.message)
        add_message(review, ROLE_ERROR, "", review->failure.message);
    if (warnings)
        pager_add_heading(pager, _("Warnings"));
    for (size_t i = 0; i < warnings; i++)
        add_message(review, ROLE_WARNING, "! ", review->plan->warnings[i]);
    if (review->row_count)
        pager_add_heading(pager,
                          review->command ? _("Command") : _("Changes, in the order of writing"));
    for (size_t i = 0; i < review->row_count; i++)
        add_row(review, &review->rows[i]);
    if (review->saving.length && !review->no_backup) {
        pager_add_heading(pager, _("Saved first"));
        pager_add_text(pager, ROLE_TEXT, strbuf_text(&review->saving));
    }
    if (effects)
        pager_add_heading(pager, _("The meter also changed"));
    for (size_t i = 0; i < effects; i++) {
        const struct side_effect *effect = &review->plan->side_effects[i];
        add_change(review, effect->param, &effect->before, &effect->after, (struct pager_cell){0});
    }
}

static size_t count_rows(const struct review *review, enum outcome outcome)
{
    size_t count = 0;
    for (size_t i = 0; i < review->row_count; i++)
        count += review->rows[i].outcome == outcome;
    return count;
}

static enum role summarize(const struct review *review, const struct app *app, struct strbuf *out)
{
    size_t count = review->row_count - count_rows(review, OUTCOME_UNCHANGED);
    size_t verified = count_rows(review, OUTCOME_VERIFIED);
    if (!count && *review->failure.message) {
        strbuf_add(out, _("Nothing was written."));
        return ROLE_ERROR;
    }
    if (!count) {
        strbuf_add(out, review->row_count ? _("The meter already holds these values.")
                                          : _("There is nothing to write."));
        return ROLE_TEXT;
    }
    if (app->env->dry_run) {
        strbuf_add(out, _("This is a dry run: nothing is written."));
        return ROLE_WARNING;
    }
    if (review->phase == PHASE_REVIEW && review->command) {
        strbuf_add(out, _("Nothing has been sent yet. Enter runs the command."));
        return ROLE_STAGED;
    }
    if (review->phase == PHASE_REVIEW) {
        strbuf_printf(out,
                      ngettext("Nothing has been written yet. Enter writes %zu change.",
                               "Nothing has been written yet. Enter writes %zu changes.", count),
                      count);
        return ROLE_STAGED;
    }
    if (review->phase == PHASE_WRITING)
        return ROLE_TEXT;
    strbuf_printf(out, _("Verified by read-back: %zu of %zu."), verified, count);
    return verified == count ? ROLE_GOOD : ROLE_ERROR;
}

static void draw_progress(struct app *app, struct rect *inside)
{
    struct task_progress progress = worker_progress(app->worker);
    progress_draw_state(draw_footnote(inside, 3, NULL), &progress,
                        progress.stopping ? _("Stopping once what was sent has been read back…")
                        : *progress.text  ? progress.text
                                          : _("Writing…"));
}

static void review_draw(void *state, struct app *app, struct rect area)
{
    static const char *const titles[] = {N_("Review"), N_("Writing"), N_("Outcome")};
    struct review *review = state;
    struct strbuf summary = {0};
    bool erases = review->phase == PHASE_REVIEW && review->plan->destructive;
    struct rect inside =
        draw_box(area, ROLE_FOCUS, erases ? _("Review before erasing") : _(titles[review->phase]));
    if (review->phase == PHASE_REVIEW && review->row_count)
        signer_draw(draw_footnote(&inside, 1, NULL), app, review->reason);
    if (review->phase == PHASE_WRITING)
        draw_progress(app, &inside);
    pager_draw(&review->pager, inside);
    enum role role = summarize(review, app, &summary);
    view_hint(area, role, strbuf_text(&summary));
    strbuf_free(&summary);
}

static void copy_rows(struct review *review)
{
    free(review->rows);
    review->row_count = review->plan->row_count;
    review->rows = mem_alloc(review->row_count + 1, sizeof *review->rows);
    for (size_t i = 0; i < review->row_count; i++)
        review->rows[i] = review->plan->rows[i];
}

static void show_settled(void *context, struct app *app, enum status status,
                         const struct error *error)
{
    const struct settled_row *settled = context;
    (void)app, (void)status, (void)error;
    settled->review->rows[settled->index] = settled->row;
    compose(settled->review);
}

static void post_settled(void *context, const struct write_plan *plan, size_t row)
{
    struct settled_row *settled = mem_alloc(1, sizeof *settled);
    *settled = (struct settled_row){context, row, plan->rows[row]};
    worker_post(settled->review->worker,
                &(struct task){.done = show_settled, .release = free, .context = settled});
}

static enum status commit(void *context, struct worker *worker, struct error *error)
{
    struct review *review = context;
    struct write_consent consent = {.no_backup = review->no_backup,
                                    .confirm = *review->typed ? review->typed : NULL,
                                    .engineer = review->engineer,
                                    .reason = review->reason,
                                    .settled = post_settled,
                                    .context = review};
    return write_commit(review->plan, worker_session(worker), &consent, error);
}

static void committed(void *context, struct app *app, enum status status, const struct error *error)
{
    struct review *review = context;
    review->phase = PHASE_DONE;
    if (status != STATUS_OK)
        review->failure = *error;
    copy_rows(review);
    strbuf_clear(&review->saving);
    if (review->plan->backed_up)
        backup_describe(&review->saving, review->plan->backup);
    for (size_t i = 0; i < review->row_count && status != STATUS_OK; i++)
        if (review->rows[i].outcome == OUTCOME_PLANNED)
            review->rows[i].outcome = OUTCOME_NOT_ATTEMPTED;
    if (review->plan->way)
        worker_reread(app->worker);
    for (size_t i = 0; i < review->row_count && !review->plan->way; i++)
        sheet_settle(app->sheet, review->rows[i].param, review->rows[i].outcome);
    compose(review);
}

static void start_writing(struct review *review, struct app *app)
{
    review->phase = PHASE_WRITING;
    text_copy(review->engineer, sizeof review->engineer, app->engineer);
    compose(review);
    worker_submit(app->worker, &(struct task){.run = commit, .done = committed, .context = review});
}

static enum status take_consent(void *context, struct app *app, int button,
                                const struct dialog_field *fields, struct error *error)
{
    struct review *review = context;
    char typed[EDITOR_TEXT_MAX];
    if (button != 0)
        return STATUS_OK;
    if (review->plan->confirm_reason) {
        text_copy(typed, sizeof typed, (fields++)->text);
        if (!text_same(text_trim(typed), review->confirm_word))
            return FAIL(error, STATUS_DENIED, _("That is not %s, so nothing has been written."),
                        review->confirm_word);
        text_copy(review->typed, sizeof review->typed, review->confirm_word);
    }
    review->no_backup = review->plan->backup && fields->chosen == 1;
    start_writing(review, app);
    return STATUS_OK;
}

static void ask_consent(struct review *review, struct app *app)
{
    const struct write_plan *plan = review->plan;
    const char *const backups[] = {plan->destructive ? _("Save the settings and archives")
                                                     : _("Save the records at risk"),
                                   _("Save nothing")};
    char *text = plan->confirm_reason ? mem_printf(_("%s To go on, type %s."), plan->confirm_reason,
                                                   review->confirm_word)
                                      : mem_strdup(strbuf_text(&review->saving));
    struct dialog_spec spec = {.title = _("Confirm"),
                               .text = text,
                               .role = ROLE_WARNING,
                               .buttons = {review->command ? _("Run") : _("Write"), _("Cancel")},
                               .answer = take_consent,
                               .context = review};
    struct dialog_field *field = spec.fields;
    if (plan->confirm_reason)
        *field++ = (struct dialog_field){.label = _("Meter")};
    if (plan->backup)
        *field = (struct dialog_field){_("First"), .options = backups,
                                       .option_count = COUNT_OF(backups)};
    dialog_open(app, &spec);
    free(text);
}

static bool review_input(void *state, struct app *app, const struct input *input)
{
    struct review *review = state;
    if (review->phase == PHASE_WRITING && input->action == ACTION_BACK)
        worker_cancel(app->worker);
    if (pager_input(&review->pager, input) || review->phase == PHASE_WRITING)
        return true;
    if (input->action == ACTION_NEXT && review->phase == PHASE_REVIEW && review->row_count) {
        signer_ask(app, review->reason);
        return true;
    }
    if (input->action == ACTION_REVERT && review->phase == PHASE_DONE &&
        undo_covers(review->plan->action))
        app_notify(app, ROLE_TEXT, _("To take back what was written, close this and press z."));
    if (input->action != ACTION_ACCEPT)
        return false;
    if (review->phase == PHASE_DONE || !review->row_count)
        view_close(app, review);
    else if (review->plan->confirm_reason || review->plan->backup)
        ask_consent(review, app);
    else
        start_writing(review, app);
    return true;
}

static const struct bar_item *review_bar(const void *state)
{
    static const struct bar_item items[][4] = {
        [PHASE_REVIEW] = {{ACTION_ACCEPT, N_("Write")},
                          {ACTION_NEXT, N_("Who and why")},
                          {ACTION_BACK, N_("Back")}},
        [PHASE_WRITING] = {{ACTION_BACK, N_("Stop")}},
        [PHASE_DONE] = {{ACTION_ACCEPT, N_("Close")}, {ACTION_TRAFFIC, N_("Traffic")}},
    };
    const struct review *review = state;
    static const struct bar_item run_items[] = {{ACTION_ACCEPT, N_("Run")},
                                                {ACTION_NEXT, N_("Who and why")},
                                                {ACTION_BACK, N_("Back")},
                                                {0}};
    if (!review->row_count)
        return items[PHASE_DONE];
    return review->command && review->phase == PHASE_REVIEW ? run_items : items[review->phase];
}

static void review_free(void *state)
{
    struct review *review = state;
    write_plan_free(review->plan);
    values_free(review->before);
    values_free(review->after);
    pager_clear(&review->pager);
    strbuf_free(&review->saving);
    free(review->rows);
    free(review);
}

static enum status prepare(void *context, struct worker *worker, struct error *error)
{
    struct preparation *job = context;
    struct session *session = worker_session(worker);
    text_copy(job->confirm_word, sizeof job->confirm_word, write_confirm_word(session));
    enum status status = job->make_plan(job->context, session, &job->plan, error);
    if (status == STATUS_OK && job->plan->backup)
        status = write_estimate_backup(job->plan, session, &job->saving, error);
    return labels_in_error(status, session->model, error);
}

static void prepared(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct view_ops ops = {
        .draw = review_draw, .input = review_input, .bar = review_bar, .free = review_free};
    struct preparation *job = context;
    if (progress_failed(app, _("Nothing was written"), status, error))
        return;
    struct review *review = mem_alloc(1, sizeof *review);
    review->plan = job->plan;
    job->plan = NULL;
    strbuf_add(&review->saving, strbuf_text(&job->saving));
    review->worker = app->worker;
    review->command = write_plan_is_command(review->plan) ? review->plan->command : NULL;
    review->before = values_clone(review->plan->before);
    review->after = values_clone(review->plan->after);
    text_copy(review->confirm_word, sizeof review->confirm_word, job->confirm_word);
    const char *reason = review->plan->reason ? review->plan->reason : app->env->reason;
    text_copy(review->reason, sizeof review->reason, reason ? reason : "");
    copy_rows(review);
    compose(review);
    view_push(app, &ops, review);
}

static void release_preparation(void *context)
{
    struct preparation *job = context;
    if (job->plan)
        write_plan_free(job->plan);
    strbuf_free(&job->saving);
    free(job->context);
    free(job);
}

void review_plan(struct app *app, planner *make_plan, void *context)
{
    struct preparation *job = mem_alloc(1, sizeof *job);
    *job = (struct preparation){.make_plan = make_plan, .context = context};
    progress_run(
        app, _("Checking the meter"),
        &(struct task){
            .run = prepare, .done = prepared, .release = release_preparation, .context = job});
}

static enum status plan_changes(void *context, struct session *session, struct write_plan **out,
                                struct error *error)
{
    const struct change_set *set = context;
    return write_prepare(out, session, "set", set->changes, set->count, error);
}

static void review_changes(struct app *app)
{
    struct change *changes = sheet_changes(app->sheet);
    size_t count = app->sheet->staged_count;
    struct change_set *set = mem_alloc(1, sizeof *set + count * sizeof *changes);
    for (; set->count < count; set->count++)
        set->changes[set->count] = changes[set->count];
    free(changes);
    review_plan(app, plan_changes, set);
}

void review_staged(struct app *app)
{
    if (app->sheet->file)
        file_save(app);
    else if (app->sheet->staged_count)
        review_changes(app);
    else
        app_notify(app, ROLE_TEXT, _("Nothing is staged. Press Enter on a field to change it."));
}
