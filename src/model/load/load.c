#include "model/model.h"

#include <stdlib.h>
#include <string.h>

#include "conf/expand.h"
#include "conf/include.h"
#include "model/archive.h"
#include "model/load/load.h"
#include "model/load/parts.h"
#include "model/names.h"
#include "util/strbuf.h"

/* Sections are loaded kind by kind, in this order. Then every name is known, and each kind is
 * linked, in the same order. */
static const struct section_kind {
    const char *kind;
    enum status (*load)(struct loader *loader, const struct variant *variant);
    enum status (*link)(struct loader *loader); /* may be NULL */
    size_t most; /* commands are compared in pairs, and each archive looks through all sections */
} section_kinds[] = {
    {"model", load_model, NULL, EXPAND_SECTIONS_MAX},
    {"level", load_level, NULL, EXPAND_SECTIONS_MAX},
    {"readable", load_readable, NULL, EXPAND_SECTIONS_MAX},
    {"choices", load_choices, NULL, EXPAND_SECTIONS_MAX},
    {"param", load_param, link_params, EXPAND_SECTIONS_MAX},
    {"command", load_command, link_commands, 1024},
    {"clock", load_clock, link_clock, EXPAND_SECTIONS_MAX},
    {"journal", load_journal, link_journal_room, EXPAND_SECTIONS_MAX},
    {"field", load_field, NULL, 8192},
    {"archive", load_archive, link_archives, 256},
};

static enum status check_kind(const struct ini_section *section, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(section_kinds); i++)
        if (strcmp(section_kinds[i].kind, section->kind) == 0)
            return STATUS_OK;
    struct strbuf kinds = {0};
    for (size_t i = 0; i < COUNT_OF(section_kinds); i++)
        strbuf_join(&kinds, ", ", section_kinds[i].kind);
    strbuf_join(&kinds, ", ", "template");
    enum status status =
        INI_FAIL(error, section, "", _("\"%s\" is not a kind of section. The kinds are: %s."),
                 section->kind, strbuf_text(&kinds));
    strbuf_free(&kinds);
    return status;
}

/* Goes on after a bad section, since those of one kind do not need each other. */
static void load_kind(struct loader *loader, const struct section_kind *kind,
                      struct ini_problems *problems)
{
    const struct ini *ini = &loader->model->ini;
    size_t count = 0;
    for (size_t i = 0; i < ini->section_count; i++) {
        if (!loader->variants[i].holds || strcmp(ini->sections[i].kind, kind->kind) != 0)
            continue;
        if (++count > kind->most) {
            error_format(loader->error, _("There are more [%s] sections than the limit of %zu."),
                         kind->kind, kind->most);
            ini_locate(loader->error, &ini->sections[i], NULL);
            ini_problems_add(problems, loader->error->message);
            return;
        }
        if (kind->load(loader, &loader->variants[i]) &&
            !ini_problems_add(problems, loader->error->message))
            return;
    }
}

static enum status load_sections(struct loader *loader)
{
    const struct ini *ini = &loader->model->ini;
    struct ini_problems problems = {0};
    for (size_t i = 0; i < ini->section_count; i++)
        if (check_kind(&ini->sections[i], loader->error) &&
            !ini_problems_add(&problems, loader->error->message))
            break;
    for (size_t k = 0; k < COUNT_OF(section_kinds) && !problems.count; k++)
        load_kind(loader, &section_kinds[k], &problems);
    return ini_problems_report(&problems, loader->error);
}

static enum status link_sections(struct loader *loader)
{
    names_index(loader->model, loader->variants);
    for (size_t k = 0; k < COUNT_OF(section_kinds); k++)
        if (section_kinds[k].link && section_kinds[k].link(loader))
            return STATUS_INVALID;
    return link_model(loader) || load_check_overlaps(loader) ? STATUS_INVALID : STATUS_OK;
}

enum status model_load(struct model **out, const char *path, const char *firmware,
                       struct error *error)
{
    struct model *model = mem_alloc(1, sizeof *model);
    struct ini *ini = &model->ini;
    struct error unwanted;
    struct loader loader = {
        .model = model, .arena = &ini->arena, .error = error ? error : &unwanted};
    if (firmware && *firmware)
        model->firmware = arena_strdup(&ini->arena, firmware);
    bool failed = ini_load(ini, arena_strdup(&ini->arena, path), error) ||
                  load_check_head(ini, path, error) || ini_include(ini, error) ||
                  ini_expand(ini, error) ||
                  firmware_select(ini, model->firmware, &loader.variants, error) ||
                  load_sections(&loader) || link_sections(&loader);
    strmap_free(&loader.choice_sets);
    if (failed)
        model_free(model);
    *out = failed ? NULL : model;
    return failed ? STATUS_INVALID : STATUS_OK;
}

void model_free(struct model *model)
{
    if (!model || model->shared)
        return;
    for (size_t i = 0; i < model->archive_count; i++)
        strmap_free(&model->archives[i].layout->by_name);
    strmap_free(&model->by_name);
    ini_free(&model->ini);
    free(model);
}
