#include "model/form/form.h"

#include <stdlib.h>
#include <string.h>

#include "conf/expand.h"
#include "conf/firmware.h"
#include "model/form/table.h"
#include "model/keys.h"
#include "model/names.h"
#include "os/paths.h"
#include "util/text.h"

#define FORM_FORMAT_NEWEST 1
#define OVERVIEW_ROWS_MAX 16

static const struct phrase no_text = {"", ""};

struct builder {
    struct form *form;
    struct arena *arena;
    const struct model *model;
    bool expert;
    struct error *error;
    size_t page_serial;  /* counts the pages that were started, from 1 */
    size_t *last_placed; /* for each parameter, the serial of its latest page; 0 if it has none */
    bool lenient;        /* see keys_may_outrun() */
};

static bool is_offered(const struct builder *builder, const struct param *param)
{
    return param && (builder->expert || !(param->tags & TAG_EXPERT));
}

static void add_row(struct builder *builder, struct form_page *page, const struct param *param,
                    struct phrase label)
{
    page->rows = arena_grow(builder->arena, page->rows, page->row_count, sizeof *page->rows);
    page->rows[page->row_count++] =
        (struct form_row){param ? ROW_PARAM : ROW_HEADING, label, param};
}

static void add_page(struct builder *builder, const struct form_page *page)
{
    struct form *form = builder->form;
    form->pages = arena_grow(builder->arena, form->pages, form->page_count, sizeof *form->pages);
    form->pages[form->page_count++] = *page;
}

static enum status load_row(struct builder *builder, struct form_page *page,
                            const struct ini_section *section, struct ini_entry entry)
{
    /* A page has many rows, and a message must point at this one. */
    struct ini_section own = {section->path, entry.line, section->kind, section->name, NULL, 0};
    char *name = arena_strdup(builder->arena, entry.value);
    char *colon = strchr(name, ':');
    if (colon)
        *colon = '\0';
    name = text_trim(name);
    struct phrase label = ini_parse_phrase(builder->arena, colon ? colon + 1 : "");
    struct param_list matches;
    if (!names_match(builder->model, name, &matches))
        return names_fail_at(builder->model, name, &own, "row", builder->error);
    for (size_t i = 0; i < matches.count; i++) {
        const struct param *param = matches.items[i];
        if (!is_offered(builder, param) ||
            builder->last_placed[param->index] == builder->page_serial)
            continue;
        builder->last_placed[param->index] = builder->page_serial;
        add_row(builder, page, param, *label.en ? label : param->label);
    }
    param_list_free(&matches);
    return STATUS_OK;
}

static void drop_bare_heading(struct form_page *page)
{
    if (page->row_count > 0 && page->rows[page->row_count - 1].kind == ROW_HEADING)
        page->row_count--;
}

/* Takes the rows and headings in order, and leaves the other keys in `rest`. */
static enum status load_rows(struct builder *builder, struct form_page *page,
                             const struct ini_section *section, struct ini_section *rest)
{
    *rest = *section;
    rest->entries = arena_alloc(builder->arena, section->entry_count, sizeof *rest->entries);
    rest->entry_count = 0;
    for (size_t i = 0; i < section->entry_count; i++) {
        struct ini_entry *entry = &section->entries[i];
        if (strcmp(entry->key, "heading") == 0) {
            drop_bare_heading(page);
            add_row(builder, page, NULL, ini_parse_phrase(builder->arena, entry->value));
        } else if (strcmp(entry->key, "row") == 0) {
            if (load_row(builder, page, section, *entry) && !builder->lenient)
                return STATUS_INVALID;
        } else if (strcmp(entry->key, "column") != 0) {
            rest->entries[rest->entry_count++] = *entry;
        }
    }
    drop_bare_heading(page);
    return STATUS_OK;
}

/* Its cells become rows too, for whoever has no use for the grid. One hidden cell hides it all. */
static enum status load_table(struct builder *builder, struct form_page *page,
                              const struct ini_section *section)
{
    struct form_table *table = NULL;
    TRY(form_load_table(builder->model, builder->arena, section, &table, builder->error));
    if (!table)
        return STATUS_OK;
    table->first_row = page->row_count;
    for (size_t i = 0; i < table->line_count * table->column_count; i++) {
        const struct param *cell =
            table->lines[i / table->column_count].cells[i % table->column_count];
        if (!is_offered(builder, cell)) {
            page->row_count = table->first_row;
            return STATUS_OK;
        }
        add_row(builder, page, cell, cell->label);
    }
    for (size_t i = table->first_row; i < page->row_count; i++)
        builder->last_placed[page->rows[i].param->index] = builder->page_serial;
    page->table = table;
    return STATUS_OK;
}

static enum status load_page(struct builder *builder, const struct variant *variant)
{
    static const char *const keys[] = {FIRMWARE_KEYS, FORM_TABLE_KEYS, "group",  "title", "live",
                                       "status",      "present",       "in_use", NULL};
    const struct model *model = builder->model;
    struct error *error = builder->error;
    struct form_page page = {.name = variant->name};
    struct ini_section rest;
    builder->page_serial++;
    if (load_rows(builder, &page, variant->section, &rest) || ini_check_keys(&rest, keys, error) ||
        load_table(builder, &page, variant->section) ||
        names_get_param(model, &rest, "live", &page.live, error) ||
        names_get_param(model, &rest, "status", &page.status, error) ||
        names_get_expr(model, builder->arena, &rest, "in_use", &page.in_use, error) ||
        names_get_expr(model, builder->arena, &rest, "present", &page.present, error))
        return STATUS_INVALID;
    page.group = ini_get_phrase(builder->arena, &rest, "group");
    page.title = keys_get_label(builder->arena, &rest, "title", variant->name);
    page.live = is_offered(builder, page.live) ? page.live : NULL;
    page.status = is_offered(builder, page.status) ? page.status : NULL;
    if (page.row_count > 0 || builder->form->page_count == 0)
        add_page(builder, &page);
    return STATUS_OK;
}

static enum status load_file(struct builder *builder, const char *path)
{
    struct ini *ini = &builder->form->ini;
    struct error *error = builder->error;
    struct variant *variants = NULL;
    builder->lenient = keys_may_outrun(path, builder->model);
    if (ini_load(ini, arena_strdup(builder->arena, path), error))
        return STATUS_INVALID;
    if (ini->section_count == 0 || strcmp(ini->sections[0].kind, "form") != 0)
        return FAIL(error, STATUS_INVALID, _("%s:1: A form must start with [form]."), path);
    if (ini_check_format(&ini->sections[0], FORM_FORMAT_NEWEST, error) ||
        ini_check_keys(&ini->sections[0], (const char *const[]){"format", NULL}, error) ||
        ini_expand(ini, error) || firmware_select(ini, builder->model->firmware, &variants, error))
        return STATUS_INVALID;
    for (size_t i = 1; i < ini->section_count; i++) {
        if (strcmp(ini->sections[i].kind, "page") != 0)
            return INI_FAIL(error, &ini->sections[i], "",
                            _("\"%s\" is not a kind of section. The kinds are: %s."),
                            ini->sections[i].kind, "page, template");
        if (!variants[i].holds || load_page(builder, &variants[i]) == STATUS_OK)
            continue;
        if (!builder->lenient)
            return STATUS_INVALID;
        for (size_t k = 0; k < builder->model->param_count; k++)
            if (builder->last_placed[k] == builder->page_serial)
                builder->last_placed[k] = 0;
    }
    return STATUS_OK;
}

static struct phrase translated(const char *text)
{
    return (struct phrase){text, text};
}

/* Each row of the overview also appears on another page. */
static void generate_overview(struct builder *builder)
{
    const struct model *model = builder->model;
    struct form_page page = {.name = "overview", .group = no_text};
    page.title = translated(_("Overview"));
    const struct param *firsts[] = {model->serial, model->clock};
    for (size_t i = 0; i < COUNT_OF(firsts); i++)
        if (is_offered(builder, firsts[i]))
            add_row(builder, &page, firsts[i], firsts[i]->label);
    bool has_readings = false;
    for (size_t i = 0; i < model->param_count; i++)
        has_readings |= !model->params[i].setting;
    for (size_t i = 0; i < model->param_count && page.row_count < OVERVIEW_ROWS_MAX; i++) {
        const struct param *param = &model->params[i];
        if (is_offered(builder, param) && !(param->setting && has_readings) &&
            param != model->serial && param != model->clock)
            add_row(builder, &page, param, param->label);
    }
    add_page(builder, &page);
}

/* A page for each first part of a name, and one for the names that have a single part. */
static void generate_pages(struct builder *builder, struct phrase group)
{
    const struct model *model = builder->model;
    struct form_page *pages = mem_alloc(model->param_count + 1, sizeof *pages);
    size_t count = 0;
    struct strmap by_prefix = {0};
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (builder->last_placed[i] || !is_offered(builder, param))
            continue;
        char *prefix = arena_strdup(builder->arena, param->name);
        prefix[strchr(prefix, '.') ? strcspn(prefix, ".") : 0] = '\0';
        struct form_page *page = strmap_get(&by_prefix, prefix);
        if (!page) {
            page = &pages[count++];
            page->name = *prefix ? prefix : "general";
            page->group = group;
            page->title = translated(*prefix ? prefix : _("General"));
            strmap_put(&by_prefix, prefix, page);
        }
        add_row(builder, page, param, param->label);
    }
    for (size_t i = 0; i < count; i++)
        add_page(builder, &pages[i]);
    strmap_free(&by_prefix);
    free(pages);
}

struct ranked_page {
    const struct form_page *leader; /* the first page of its group */
    const struct form_page *page;
};

static int compare_ranks(const void *left, const void *right)
{
    const struct ranked_page *a = left, *b = right;
    if (a->leader != b->leader)
        return a->leader < b->leader ? -1 : 1;
    return (a->page > b->page) - (a->page < b->page);
}

/* Moves each page up to the earlier ones of its group. */
static void gather_groups(struct form *form)
{
    struct ranked_page *ranks = mem_alloc(form->page_count + 1, sizeof *ranks);
    struct strmap leaders = {0};
    for (size_t i = 0; i < form->page_count; i++) {
        struct form_page *page = &form->pages[i];
        const struct form_page *leader = strmap_get(&leaders, page->group.en);
        if (!leader && *page->group.en)
            strmap_put(&leaders, page->group.en, page);
        ranks[i] = (struct ranked_page){leader ? leader : page, page};
    }
    qsort(ranks, form->page_count, sizeof *ranks, compare_ranks);
    form->pages = arena_alloc(&form->ini.arena, form->page_count, sizeof *form->pages);
    for (size_t i = 0; i < form->page_count; i++)
        form->pages[i] = *ranks[i].page;
    strmap_free(&leaders);
    free(ranks);
}

static enum status build(struct builder *builder)
{
    char *relative = mem_printf("forms/%s.ini", builder->model->info.name);
    char *path = paths_find_data(relative);
    enum status status = path ? load_file(builder, path) : STATUS_OK;
    free(path);
    free(relative);
    if (status != STATUS_OK)
        return status;
    bool has_pages = builder->form->page_count > 0;
    if (!has_pages)
        generate_overview(builder);
    generate_pages(builder, has_pages ? translated(_("Other")) : no_text);
    gather_groups(builder->form);
    return STATUS_OK;
}

enum status form_load(struct form **out, const struct model *model, bool expert,
                      struct error *error)
{
    struct form *form = mem_alloc(1, sizeof *form);
    struct builder builder = {form, &form->ini.arena, model, expert, error, 0, NULL, false};
    builder.last_placed = mem_alloc(model->param_count + 1, sizeof *builder.last_placed);
    enum status status = build(&builder);
    free(builder.last_placed);
    if (status != STATUS_OK)
        form_free(form);
    *out = status == STATUS_OK ? form : NULL;
    return status;
}

void form_free(struct form *form)
{
    if (!form)
        return;
    ini_free(&form->ini);
    free(form);
}

bool form_locate(const struct form *form, const struct param *param, size_t *page, size_t *row)
{
    for (size_t turn = 1; param && turn <= form->page_count; turn++) {
        size_t index = turn % form->page_count; /* the overview comes last */
        for (size_t i = 0; i < form->pages[index].row_count; i++) {
            if (form->pages[index].rows[i].param != param)
                continue;
            *page = index;
            *row = i;
            return true;
        }
    }
    return false;
}
