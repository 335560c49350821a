#include "job/snapshot/meaning.h"

#include <stdlib.h>
#include <string.h>

#include "conf/ini_line.h"
#include "model/names.h"
#include "model/param.h"
#include "util/number.h"
#include "util/text.h"

void snapshot_read_comments(struct snapshot_file *file, const struct model *origin)
{
    struct ini_scanner scanner = {.at = file->text};
    struct ini_line scanned;
    for (size_t next = 0; next < file->line_count && ini_line_next(&scanner, &scanned);) {
        struct file_line *line = &file->lines[next];
        if (line->entry->line != scanned.number)
            continue;
        next++;
        if (!line->param)
            continue;
        const struct param *theirs = origin ? model_param(origin, line->param->name) : NULL;
        /* A tool that quotes whole values takes the comment into the quotes. */
        const char *quoted = strpbrk(line->entry->value, ";#");
        const char *comment = quoted && !*scanned.comment ? quoted + 1 : scanned.comment;
        line->explained = typed_is_explained(line->param, line->text, comment) ||
                          (theirs && typed_is_explained(theirs, line->text, comment));
    }
    strbuf_free(&scanner.text);
}

static enum status parse_as(const struct param *param, const struct file_line *line,
                            const struct values *state, struct value *out, struct error *error)
{
    if (line->explained || typed_is_code_after_ref(param, line->entry->key, line->text))
        return param_parse(param, state, line->text, out, error);
    return typed_parse(param, state, line->text, out, error);
}

enum status snapshot_parse_line(const struct file_line *line, const struct values *state,
                                struct value *out, struct error *error)
{
    return parse_as(line->param, line, state, out, error);
}

/* "1.6 kPa" or "Pt500". The caller frees it. NULL if the parameter gives the line no meaning. */
static char *meaning_for(const struct param *param, const struct file_line *line)
{
    struct value value;
    if (parse_as(param, line, NULL, &value, NULL) != STATUS_OK &&
        param_parse(param, NULL, line->text, &value, NULL) != STATUS_OK)
        return NULL;
    if (param->kind == KIND_CHOICE && param_check_value(param, NULL, &value, NULL) != STATUS_OK)
        return NULL;
    struct strbuf words = {0};
    param_format_with_unit(&words, param, NULL, &value);
    return strbuf_take(&words);
}

static bool may_differ(const struct param *ours, const struct param *theirs, double number)
{
    if (ours->choice_list_count || theirs->choice_list_count)
        return true;
    return number != 0 && *ours->unit.en && *theirs->unit.en &&
           strcmp(ours->unit.en, theirs->unit.en) != 0;
}

/* True if it complained. */
static bool check_line(struct snapshot_file *file, const struct file_line *line,
                       const struct model *model, const struct model *other)
{
    const struct param *ours = line->param, *theirs = NULL;
    const char *here = phrase_text(model->info.title), *there = phrase_text(other->info.title);
    double number = 0;
    if (names_resolve_one(other, line->entry->key, &theirs, NULL) != STATUS_OK || !theirs->setting)
        return false;
    if (strcmp(ours->name, theirs->name) != 0) {
        snapshot_file_complain(file, line->entry->line,
                               _("%s is %s on the %s, but %s on the %s. Write the name, or start "
                                 "the file with the line: model = %s"),
                               line->entry->key, ours->name, here, theirs->name, there,
                               model->info.name);
        return true;
    }
    if (!number_parse(line->text, &number) || !may_differ(ours, theirs, number))
        return false;
    char *our_words = meaning_for(ours, line), *their_words = meaning_for(theirs, line);
    bool differs = our_words && their_words && !text_same(our_words, their_words);
    if (differs)
        snapshot_file_complain(file, line->entry->line,
                               _("%s = %s is %s on the %s, but %s on the %s. Write it in full, or "
                                 "start the file with the line: model = %s"),
                               ours->name, line->text, our_words, here, their_words, there,
                               model->info.name);
    free(our_words);
    free(their_words);
    return differs;
}

void snapshot_check_other_models(struct snapshot_file *file, const struct model *model,
                                 const struct catalog *catalog)
{
    /* A line is complained of once, and a setting's repeats are left to the check for those. */
    int *first_lines = mem_alloc(model->param_count, sizeof *first_lines);
    for (size_t i = file->line_count; i-- > 0;) {
        const struct file_line *line = &file->lines[i];
        if (line->param && !line->explained && line->value.kind != VALUE_NONE)
            first_lines[line->param->index] = line->entry->line;
    }
    for (size_t k = 0; k < catalog_count(catalog); k++) {
        const struct model_info *info = catalog_at(catalog, k);
        struct model *other = NULL;
        if (strcmp(info->name, model->info.name) == 0 ||
            model_load(&other, info->path, NULL, NULL) != STATUS_OK)
            continue;
        for (size_t i = 0; i < file->line_count; i++) {
            const struct file_line *line = &file->lines[i];
            if (line->param && first_lines[line->param->index] == line->entry->line &&
                check_line(file, line, model, other))
                first_lines[line->param->index] = 0;
        }
        model_free(other);
    }
    free(first_lines);
}
