/* From a file's lines to a model's parameters and their values. */
#include <stdlib.h>
#include <string.h>

#include "job/snapshot/meaning.h"
#include "job/snapshot/snapshot.h"
#include "model/names.h"
#include "model/param.h"
#include "model/param_lists.h"
#include "util/number.h"
#include "util/text.h"

/* Far more than any chain of choices that depend on choices; it only ends a cycle. */
#define PARSE_PASSES_MAX 16

struct binding {
    struct snapshot *snapshot;
    struct snapshot_file *file;
    struct model *origin;  /* for the file's firmware, if the meter has another */
    struct strbuf dropped; /* names that only that firmware has */
};

/* A label may itself hold a semicolon, so it is tried whole first. */
static const char *text_of(struct snapshot_file *file, const struct param *param, const char *text)
{
    struct value value;
    if (!strpbrk(text, ";#") && !strstr(text, "«"))
        return text;
    return param_parse(param, NULL, text, &value, NULL) == STATUS_OK || param->kind == KIND_TEXT
               ? text
               : snapshot_file_bare(file, text);
}

static void bind_name(struct binding *binding, struct file_line *line)
{
    const char *name = line->entry->key;
    const struct param *param = NULL;
    struct error problem;
    if (names_resolve_one(binding->snapshot->model, name, &param, &problem) != STATUS_OK) {
        if (binding->origin && model_param(binding->origin, name))
            strbuf_join(&binding->dropped, ", ", name);
        else
            snapshot_file_complain(binding->file, line->entry->line, "%s", problem.message);
    } else if (param->setting || param_runs_by_itself(param) || (param->tags & TAG_CHECKSUM)) {
        line->param = param;
        line->text = text_of(binding->file, param, line->entry->value);
    } else {
        snapshot_file_complain(binding->file, line->entry->line,
                               _("%s is a reading, not a setting. Remove the line."), param->name);
    }
}

/* A label's meaning may depend on another line, before or after it. */
static void parse_values(struct snapshot_file *file, struct values *state)
{
    bool changed = true;
    for (int pass = 0; changed && pass < PARSE_PASSES_MAX; pass++) {
        changed = false;
        for (size_t i = file->line_count; i-- > 0;) {
            struct file_line *line = &file->lines[i];
            struct value value = value_none();
            if (line->param && snapshot_parse_line(line, state, &value, NULL) == STATUS_OK)
                values_set(state, line->param, &value, 0);
            changed |= !value_equal(&value, &line->value);
            line->value = value;
        }
    }
}

/* A code that was dumped from one firmware may stand for something else in another. */
static void check_meaning(const struct binding *binding, const struct file_line *line)
{
    const struct param *param = line->param;
    const struct param *theirs = binding->origin ? model_param(binding->origin, param->name) : NULL;
    double code = 0;
    if (!theirs || param->kind != KIND_CHOICE || !number_parse(line->text, &code) ||
        code != line->value.number)
        return;
    const struct choice *was = param_lists_find(param_lists_now(theirs, NULL), code);
    const struct choice *now = param_lists_find(param_lists_now(param, NULL), code);
    if (was && now && !text_same(was->label.en, now->label.en))
        snapshot_file_complain(
            binding->file, line->entry->line,
            _("%s: Code %s is \"%s\" in the file's firmware, but \"%s\" in the meter's. Write the "
              "label that you mean."),
            param->name, line->text, phrase_text(was->label), phrase_text(now->label));
}

static void take_value(const struct binding *binding, const struct file_line *line,
                       const struct values *state)
{
    const struct param *param = line->param;
    struct snapshot_item *item = &binding->snapshot->items[param->index];
    int number = line->entry->line;
    struct value value;
    struct error problem;
    if (snapshot_parse_line(line, state, &value, &problem) != STATUS_OK) {
        snapshot_file_complain(binding->file, number, "%s", problem.message);
    } else if (!item->line) {
        item->line = number;
        snapshot_set(binding->snapshot, param, &value);
        check_meaning(binding, line);
    } else if (!param_same_or_none(param, state, &item->value, &value)) {
        snapshot_file_complain(binding->file, number,
                               _("%s is given twice: as %s here, and as %s in line %d. Keep one."),
                               param->name, param_words(param, state, &value).text,
                               param_words(param, state, &item->value).text, item->line);
    }
}

static void bind_names(struct binding *binding)
{
    struct snapshot *snapshot = binding->snapshot;
    struct snapshot_file *file = snapshot->file = binding->file;
    text_copy(snapshot->firmware, sizeof snapshot->firmware, file->firmware);
    text_copy(snapshot->serial, sizeof snapshot->serial, file->serial);
    snapshot->origin = file->origin;
    snapshot->time = file->time;
    for (size_t i = 0; i < file->line_count && !snapshot_file_is_hopeless(file); i++)
        bind_name(binding, &file->lines[i]);
    snapshot_read_comments(file, binding->origin);
}

static void bind_values(const struct binding *binding, const struct values *base)
{
    struct values *state = values_clone(base);
    parse_values(binding->file, state);
    for (size_t i = 0; i < binding->file->line_count; i++)
        if (binding->file->lines[i].param)
            take_value(binding, &binding->file->lines[i], state);
    values_free(state);
}

static enum status check_model(const struct snapshot_file *file, const char *model,
                               struct error *error)
{
    if (!file->model && !model)
        return FAIL(error, STATUS_INVALID,
                    _("%s does not say which model it is for. Add --model MODEL."), file->path);
    if (file->model && model && !text_same(file->model, model))
        return FAIL(error, STATUS_INVALID,
                    _("%s is for the model %s, not %s. Settings cannot be carried between models."),
                    file->path, file->model, model);
    return STATUS_OK;
}

enum status snapshot_bind(struct snapshot **out, const struct job_env *env,
                          struct snapshot_file *file, const char *model, struct error *error)
{
    *out = NULL;
    struct binding binding = {.file = file};
    enum status status = check_model(file, model, error);
    if (status == STATUS_OK)
        status = snapshot_create(&binding.snapshot, env, model ? model : file->model,
                                 file->firmware, error);
    if (status != STATUS_OK) {
        snapshot_file_free(file);
        return status;
    }
    bind_names(&binding);
    bind_values(&binding, binding.snapshot->values);
    status = snapshot_file_report(file, env, error);
    if (status == STATUS_OK)
        *out = binding.snapshot;
    else
        snapshot_free(binding.snapshot);
    return status;
}

enum status snapshot_load(struct snapshot **out, const struct job_env *env, const char *path,
                          const char *model, struct error *error)
{
    *out = NULL;
    struct snapshot_file *file = NULL;
    TRY(snapshot_file_read(&file, env, path, error));
    return snapshot_bind(out, env, file, model, error);
}

static void bind_across_firmwares(struct binding *binding, const struct session *session)
{
    const struct snapshot_file *file = binding->file;
    const char *firmware = session->identity.firmware;
    struct error ignored; /* with no origin, each name must be this firmware's own */
    if (*file->firmware && *firmware && !text_same(file->firmware, firmware)) {
        job_notice(session->env, _("%s is from firmware %s, and this meter has %s."), file->path,
                   file->firmware, firmware);
        model_load(&binding->origin, session->model->info.path, file->firmware, &ignored);
    }
    bind_names(binding);
    if (binding->dropped.length)
        job_notice(session->env, _("Left out, since firmware %s does not have them: %s."), firmware,
                   strbuf_text(&binding->dropped));
    strbuf_free(&binding->dropped);
}

enum status snapshot_bind_to_meter(struct snapshot **out, struct session *session,
                                   struct snapshot_file *file, snapshot_reader *read,
                                   struct error *error)
{
    *out = NULL;
    enum status status = check_model(file, session->model->info.name, error);
    if (status != STATUS_OK) {
        snapshot_file_free(file);
        return status;
    }
    struct binding binding = {.snapshot = snapshot_new(session->model), .file = file};
    bind_across_firmwares(&binding, session);
    status = read(session, file, error);
    if (status == STATUS_OK) {
        bind_values(&binding, session->values);
        if (!file->model)
            snapshot_check_other_models(file, session->model, session->env->catalog);
        *out = binding.snapshot;
    } else {
        snapshot_free(binding.snapshot);
    }
    model_free(binding.origin);
    return status;
}
