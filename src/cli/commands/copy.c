/* meterconf copy FROM TO */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "model/form/form.h"
#include "model/param.h"
#include "util/str.h"

static const struct form_page *find_page(const struct form *form, const char *name)
{
    for (size_t i = 0; i < form->page_count; i++)
        if (str_same(form->pages[i].name, name))
            return &form->pages[i];
    return NULL;
}

static enum status refuse_pages(const struct form *form, const struct model *model,
                                struct error *error)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < form->page_count; i++)
        if (form->pages[i].table)
            strbuf_join(&names, ", ", form->pages[i].name);
    if (names.length)
        error_format(error, _("Name two different ones of these: %s."), strbuf_text(&names));
    else
        error_format(error, _("The %s has no programs to copy."), phrase_text(model->info.title));
    strbuf_free(&names);
    return STATUS_INVALID;
}

static enum status read_pages(struct session *session, const struct form_page *from,
                              const struct form_page *to, struct error *error)
{
    struct param_list params = {0};
    for (size_t i = 0; i < from->row_count; i++) {
        if (!from->rows[i].param || !from->rows[i].param->setting)
            continue;
        param_list_add(&params, from->rows[i].param);
        param_list_add(&params, to->rows[i].param);
    }
    enum status status = session_read(session, &params, error);
    param_list_free(&params);
    return status;
}

/* Only what differs, so that the review is short. */
static size_t list_changes(const struct values *values, const struct form_page *from,
                           const struct form_page *to, struct change *changes)
{
    struct form_value *copied = mem_alloc(from->row_count, sizeof *copied);
    size_t total = form_list_copy(from, to, values, copied), count = 0;
    for (size_t i = 0; i < total; i++) {
        struct value held = values_get(values, copied[i].param);
        if (!param_same_or_none(copied[i].param, values, &held, &copied[i].value))
            changes[count++] = (struct change){copied[i].param, NULL, copied[i].value, held};
    }
    free(copied);
    return count;
}

static enum status write_changes(struct cli *cli, struct session *session,
                                 const struct change *changes, size_t count, struct error *error)
{
    if (!count) {
        terminal_say("%s", _("The meter already holds these values."));
        if (cli->json)
            cli_print_json(cli, json_array());
        return STATUS_OK;
    }
    struct write_plan *plan = NULL;
    TRY(write_prepare(&plan, session, "set", changes, count, error));
    enum status status = review_and_commit(cli, session, plan, error);
    write_plan_free(plan);
    return status;
}

static enum status copy_page(struct cli *cli, struct session *session, const struct form *form,
                             struct error *error)
{
    const struct form_page *from = find_page(form, cli->args->operands.items[0]);
    const struct form_page *to = find_page(form, cli->args->operands.items[1]);
    if (!from || !to || !form_can_copy(from, to))
        return refuse_pages(form, session->model, error);
    TRY(read_pages(session, from, to, error));
    struct change *changes = mem_alloc(from->row_count, sizeof *changes);
    size_t count = list_changes(session->values, from, to, changes);
    enum status status = write_changes(cli, session, changes, count, error);
    free(changes);
    return status;
}

static enum status copy_live(struct cli *cli, struct session *session, struct error *error)
{
    struct form *form = NULL;
    TRY(form_load(&form, session->model, cli->env->expert, error));
    enum status status = copy_page(cli, session, form, error);
    form_free(form);
    return status;
}

enum status cmd_copy(struct cli *cli, struct error *error)
{
    return connect_and_run(cli, copy_live, error);
}
