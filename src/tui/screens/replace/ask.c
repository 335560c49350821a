/* The dialogs before the copying and before the act. */
#include <stdlib.h>
#include <string.h>

#include "job/restore/restore.h"
#include "os/file.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/replace/parts.h"
#include "util/text.h"

static enum status take_copy(void *context, struct app *app, int button,
                             const struct dialog_field *fields, struct error *error)
{
    struct guide *guide = context;
    (void)error;
    if (button != 0)
        return STATUS_OK;
    text_copy(guide->texts[TEXT_REASON], EDITOR_TEXT_MAX, fields[0].text);
    signer_remember(app, fields[1].text);
    guide->groups = groups_chosen(fields + 2, APPLY_GROUPS);
    guide->has_act = false;
    review_plan(app, guide_plan_copy, mem_dup(guide, sizeof *guide));
    return STATUS_OK;
}

void guide_ask_copy(struct app *app, struct guide *guide)
{
    const char *const options[] = {_("Keep the new meter's"), _("Copy from the old one")};
    struct dialog_spec spec = {.title = _("Copy the settings"),
                               .text = _("The reason goes into the history and the act."),
                               .fields = {{_("Reason"), .text = guide->texts[TEXT_REASON]},
                                          {_("Engineer"), .text = app->engineer}},
                               .buttons = {_("Review"), _("Cancel")},
                               .answer = take_copy,
                               .context = guide};
    groups_offer(spec.fields + 2, APPLY_GROUPS, guide->groups, options);
    dialog_open(app, &spec);
}

struct act_job {
    struct guide copy, *original;
};

static enum status run_act(void *context, struct worker *worker, struct error *error)
{
    struct guide *job = &((struct act_job *)context)->copy;
    struct replace_request request = guide_request(job);
    TRY(replace_write_act(worker_session(worker), &request, &job->summary, error));
    char *path = file_real_path(request.path);
    if (path && strlen(path) < EDITOR_TEXT_MAX)
        text_copy(job->texts[TEXT_FILE], EDITOR_TEXT_MAX, path);
    free(path);
    job->has_act = true;
    return STATUS_OK;
}

static void act_written(void *context, struct app *app, enum status status,
                        const struct error *error)
{
    struct act_job *job = context;
    if (!progress_failed(app, _("The act was not written"), status, error))
        *job->original = job->copy;
}

static enum status take_act(void *context, struct app *app, int button,
                            const struct dialog_field *fields, struct error *error)
{
    struct guide *guide = context;
    char *path = guide->texts[TEXT_FILE];
    for (size_t i = 0; i < TEXT_FILE; i++)
        text_copy(guide->texts[i], EDITOR_TEXT_MAX, fields[i].text);
    if (button != 0)
        return STATUS_OK;
    if (typed_path(path, fields[TEXT_FILE].text, error) || replace_check_path(path, error) ||
        typed_path_may_replace(path, guide->replaces, error))
        return STATUS_INVALID;
    signer_remember(app, guide->texts[TEXT_ENGINEER]);
    struct act_job *job = mem_alloc(1, sizeof *job);
    *job = (struct act_job){*guide, guide};
    progress_run(
        app, _("Act of meter replacement"),
        &(struct task){.run = run_act, .done = act_written, .release = free, .context = job});
    return STATUS_OK;
}

void guide_ask_act(struct app *app, struct guide *guide)
{
    const char *const labels[TEXT_COUNT] = {_("Site"),     _("Customer"), _("Seal numbers"),
                                            _("Engineer"), _("Reason"),   _("File")};
    char *name =
        snapshot_name_for(app->sheet->model, app->status.serial, (int64_t)zone_now(app->env->zone));
    char *path =
        mem_printf("%s-%.*s.html", _("replacement"), (int)(strrchr(name, '.') - name), name);
    struct dialog_spec spec = {
        .title = _("Act of meter replacement"),
        .text = _("Tab goes to the next line. An empty one is printed with room to write."),
        .buttons = {_("Save"), _("Cancel")},
        .answer = take_act,
        .context = guide};
    for (size_t i = 0; i < TEXT_COUNT; i++)
        spec.fields[i] =
            (struct dialog_field){labels[i], guide->texts[i],
                                  .placeholder = i < TEXT_ENGINEER ? guide->of_card[i] : NULL};
    spec.fields[TEXT_ENGINEER].text = app->engineer;
    if (!*guide->texts[TEXT_FILE])
        spec.fields[TEXT_FILE].text = path;
    dialog_open(app, &spec);
    free(path);
    free(name);
}
