#include "tui/sheet/sheet.h"

#include <stdlib.h>
#include <string.h>

#include "job/restore/restore.h"
#include "model/command.h"

enum status sheet_new(struct sheet **out, const struct values *values, const struct job_env *env,
                      struct error *error)
{
    const struct model *model = values_model(values);
    struct form *form = NULL;
    enum status status = form_load(&form, model, env->expert, error);
    *out = NULL;
    if (status != STATUS_OK)
        return status;
    struct sheet *sheet = mem_alloc(1, sizeof *sheet);
    *sheet = (struct sheet){.model = model,
                            .form = form,
                            .values = values_clone(values),
                            .staged = values_clone(values),
                            .cells = mem_alloc(model->param_count + 1, sizeof *sheet->cells),
                            .read_only = env->read_only};
    for (size_t i = 0; i < model->param_count; i++) {
        unsigned tags = model->params[i].tags;
        if (tags & TAG_ALARM && (env->expert || !(tags & TAG_EXPERT)))
            param_list_add(&sheet->alarms, &model->params[i]);
    }
    *out = sheet;
    return STATUS_OK;
}

void sheet_free(struct sheet *sheet)
{
    if (!sheet)
        return;
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        free(sheet->cells[i].wanted);
        free(sheet->cells[i].trend);
    }
    free(sheet->cells);
    free(sheet->text_left);
    visit_free(&sheet->visit);
    arena_free(&sheet->snapshots.arena);
    param_list_free(&sheet->alarms);
    values_free(sheet->values);
    values_free(sheet->staged);
    form_free(sheet->form);
    free(sheet);
}

void sheet_update(struct sheet *sheet)
{
    values_copy(sheet->staged, sheet->values);
    sheet->staged_count = 0;
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        if (!sheet->cells[i].wanted)
            continue;
        values_set(sheet->staged, &sheet->model->params[i], sheet->cells[i].wanted, 0);
        sheet->staged_count++;
    }
}

static void add_sample(struct trend *trend, double sample, unsigned long long poll)
{
    /* A line across a gap would show a jump that never happened. */
    if (poll - trend->poll > 2)
        trend->count = 0;
    if (trend->count == TREND_MAX)
        memmove(trend->samples, trend->samples + 1, --trend->count * sizeof *trend->samples);
    trend->samples[trend->count++] = sample;
    trend->poll = poll;
}

void sheet_sample(struct sheet *sheet, const struct param_list *params, unsigned long long poll)
{
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        struct sheet_cell *cell = &sheet->cells[param->index];
        bool measured = *param->unit.en || param->format.encoding == ENCODING_FLOAT ||
                        param->format.encoding == ENCODING_DOUBLE;
        if (param->setting || param->kind != KIND_NUMBER || !measured || param->tags & TAG_TOTAL ||
            values_state(sheet->values, param) != STATE_GOOD)
            continue;
        if (!cell->trend)
            cell->trend = mem_alloc(1, sizeof *cell->trend);
        add_sample(cell->trend, values_get(sheet->values, param).number, poll);
    }
}

bool sheet_is_staged(const struct sheet *sheet, const struct param *param)
{
    return sheet->cells[param->index].wanted != NULL;
}

bool sheet_has_changed(const struct sheet *sheet, const struct param *param)
{
    for (size_t i = 0; i < sheet->visit.changes.count; i++)
        if (sheet->visit.changes.items[i].param == param)
            return true;
    return false;
}

/* NULL unless the reading is invalid. */
static const struct expr *in_use_of(const struct sheet *sheet, const struct param *param)
{
    size_t page = 0, row = 0;
    if (values_state(sheet->values, param) != STATE_INVALID ||
        !form_locate(sheet->form, param, &page, &row))
        return NULL;
    return sheet->form->pages[page].in_use;
}

bool sheet_is_unused(const struct sheet *sheet, const struct param *param)
{
    return values_rule_out(sheet->values, in_use_of(sheet, param));
}

void sheet_list_switches(const struct sheet *sheet, const struct param *param,
                         struct param_list *out)
{
    const struct expr *in_use = in_use_of(sheet, param);
    if (in_use)
        command_list_names(sheet->model, in_use, out);
}

bool sheet_awaits_switches(const struct sheet *sheet, const struct param *param)
{
    struct param_list switches = {0};
    bool awaits = false;
    sheet_list_switches(sheet, param, &switches);
    for (size_t i = 0; i < switches.count; i++)
        awaits |= values_state(sheet->values, switches.items[i]) == STATE_UNREAD;
    param_list_free(&switches);
    return awaits;
}

struct value sheet_value(const struct sheet *sheet, const struct param *param)
{
    const struct value *wanted = sheet->cells[param->index].wanted;
    return wanted ? *wanted : values_get(sheet->values, param);
}

enum status sheet_check_access(const struct sheet *sheet, const struct param *param,
                               struct error *error)
{
    if (sheet->read_only)
        return FAIL(error, STATUS_DENIED, _("Nothing can be changed under --read-only."));
    if (sheet->file && !sheet_is_staged(sheet, param) && !apply_can_write(sheet->model, param))
        return FAIL(error, STATUS_DENIED, _("%s is never applied from a file."), param->name);
    if (sheet->file)
        return STATUS_OK;
    if (values_state(sheet->values, param) == STATE_UNREAD)
        return FAIL(error, STATUS_DENIED, _("This value has not been read yet."));
    return param_check_access(param, sheet->staged, error);
}

static bool is_undecided(const struct values *state, const struct expr *expr)
{
    return expr && values_eval(state, expr).kind == VALUE_NONE;
}

/* A rule that depends on a setting which the file lacks is checked when the file is applied. */
static enum status check_value(const struct sheet *sheet, const struct param *param,
                               const struct values *state, const struct value *value,
                               struct error *error)
{
    if (sheet->file && value->kind == VALUE_NONE)
        return STATUS_OK;
    if (sheet->file &&
        (is_undecided(state, param->require) || is_undecided(state, param->scale_now)))
        state = NULL;
    return param_check_value(param, state, value, error);
}

enum status sheet_check(const struct sheet *sheet, const struct param *param,
                        const struct value *value, struct error *error)
{
    struct values *state = values_clone(sheet->staged);
    values_set(state, param, value, 0);
    enum status status = check_value(sheet, param, state, value, error);
    values_free(state);
    return status;
}

static void set_wanted(struct sheet_cell *cell, const struct value *value)
{
    free(cell->wanted);
    cell->wanted = value ? mem_dup(value, sizeof *value) : NULL;
}

/* A secret cannot be read back, so an edit of it always counts as a change. */
static bool is_as_read(const struct sheet *sheet, const struct change *change)
{
    struct value read = values_get(sheet->values, change->param);
    return !(change->param->tags & TAG_SECRET) &&
           param_same(change->param, sheet->staged, &change->wanted, &read);
}

static enum status check_together(const struct sheet *sheet, const struct change *changes,
                                  size_t count, struct error *error)
{
    struct values *state = values_clone(sheet->staged);
    enum status status = STATUS_OK;
    for (size_t i = 0; i < count; i++)
        values_set(state, changes[i].param, &changes[i].wanted, 0);
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        if (is_as_read(sheet, &changes[i]))
            continue;
        if (changes[i].wanted.kind != VALUE_NONE || sheet->read_only)
            status = sheet_check_access(sheet, changes[i].param, error);
        if (status == STATUS_OK)
            status = check_value(sheet, changes[i].param, state, &changes[i].wanted, error);
    }
    values_free(state);
    return status;
}

enum status sheet_stage_all(struct sheet *sheet, const struct change *changes, size_t count,
                            struct error *error)
{
    TRY(check_together(sheet, changes, count, error));
    for (size_t i = 0; i < count; i++) {
        struct sheet_cell *cell = &sheet->cells[changes[i].param->index];
        set_wanted(cell, is_as_read(sheet, &changes[i]) ? NULL : &changes[i].wanted);
        if (cell->wanted)
            cell->outcome = OUTCOME_PLANNED;
    }
    sheet_update(sheet);
    return STATUS_OK;
}

enum status sheet_stage(struct sheet *sheet, const struct param *param, const struct value *value,
                        struct error *error)
{
    return sheet_stage_all(sheet, &(struct change){.param = param, .wanted = *value}, 1, error);
}

void sheet_restage(struct sheet *sheet, const struct param *param, const struct value *value)
{
    set_wanted(&sheet->cells[param->index], value);
    sheet_update(sheet);
}

void sheet_revert(struct sheet *sheet, const struct param *param)
{
    set_wanted(&sheet->cells[param->index], NULL);
    sheet_update(sheet);
}

void sheet_revert_all(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->model->param_count; i++)
        set_wanted(&sheet->cells[i], NULL);
    sheet_update(sheet);
}

struct change *sheet_changes(const struct sheet *sheet)
{
    struct change *changes = mem_alloc(sheet->staged_count + 1, sizeof *changes);
    size_t count = 0;
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        const struct param *param = &sheet->model->params[i];
        bool moves = param->tags & (TAG_CLOCK | TAG_VOLATILE | TAG_TOTAL);
        if (sheet->cells[i].wanted)
            changes[count++] = (struct change){
                .param = param,
                .wanted = *sheet->cells[i].wanted,
                .expected = moves ? value_none() : values_get(sheet->values, param),
            };
    }
    return changes;
}

void sheet_forget_outcomes(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->model->param_count; i++)
        sheet->cells[i].outcome = OUTCOME_PLANNED;
}

void sheet_settle(struct sheet *sheet, const struct param *param, enum outcome outcome)
{
    sheet->cells[param->index].outcome = outcome;
    if (outcome_is_done(outcome) || outcome == OUTCOME_IN_PROGRESS ||
        outcome == OUTCOME_UNVERIFIABLE)
        sheet_revert(sheet, param);
}

/* NULL if there is no such file. */
static char *text_on_disk(const char *path)
{
    char *text = NULL;
    return ini_read_text(path, &text, NULL) == STATUS_OK ? text : NULL;
}

enum status sheet_open_file(struct sheet **out, struct snapshot *snapshot, const char *path,
                            const struct job_env *env, struct error *error)
{
    TRY(sheet_new(out, snapshot->values, env, error));
    struct sheet *sheet = *out;
    sheet->file = snapshot;
    sheet->path = path;
    sheet->text_left = text_on_disk(path);
    param_list_free(&sheet->alarms);
    /* A setting that the file lacks shows as absent, not as unread. */
    for (size_t i = 0; i < sheet->model->param_count; i++)
        values_set(sheet->values, &sheet->model->params[i], &snapshot->items[i].value, 0);
    sheet_update(sheet);
    return STATUS_OK;
}

bool sheet_file_is_as_left(const struct sheet *sheet)
{
    char *text = text_on_disk(sheet->path);
    bool same = !text || (sheet->text_left && strcmp(text, sheet->text_left) == 0);
    free(text);
    return same;
}

struct snapshot *sheet_file_copy(const struct sheet *sheet)
{
    struct snapshot *copy = snapshot_new(sheet->model);
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        const struct value *wanted = sheet->cells[i].wanted;
        const struct value *value = wanted ? wanted : &sheet->file->items[i].value;
        if (value->kind != VALUE_NONE)
            snapshot_set(copy, &sheet->model->params[i], value);
    }
    return copy;
}

struct values *sheet_file_values(const struct sheet *sheet)
{
    struct snapshot *copy = sheet_file_copy(sheet);
    struct values *values = values_clone(copy->values);
    snapshot_free(copy);
    return values;
}

/* Swaps the staged values with the file's. A second call undoes the first. */
static void swap_staged(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        struct value *wanted = sheet->cells[i].wanted;
        if (!wanted)
            continue;
        struct value held = sheet->file->items[i].value;
        snapshot_set(sheet->file, &sheet->model->params[i], wanted);
        *wanted = held;
    }
}

enum status sheet_save(struct sheet *sheet, struct error *error)
{
    swap_staged(sheet);
    enum status status = snapshot_save(sheet->file, sheet->path, error);
    if (status != STATUS_OK) {
        swap_staged(sheet);
        return status;
    }
    free(sheet->text_left);
    sheet->text_left = text_on_disk(sheet->path);
    values_copy(sheet->values, sheet->staged);
    sheet_revert_all(sheet);
    return STATUS_OK;
}
