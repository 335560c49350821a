#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/form/labels.h"
#include "model/units.h"
#include "tui/forms/form_view.h"
#include "tui/kit/editor.h"
#include "tui/sheet/field.h"
#include "tui/shell/picker.h"
#include "util/local.h"
#include "util/text.h"
#include "util/walltime.h"

#define NUMBER_COLUMNS 16
#define TIME_COLUMNS 22

struct line_edit {
    const struct param *param;
    const struct rect *place;
    struct editor editor;
    char first_text[EDITOR_TEXT_MAX];
    const struct param *minor; /* if `param` is the first part of a time, the second; else NULL */
};

static enum status parse_typed(const struct line_edit *edit, const struct sheet *sheet,
                               struct value *value, struct error *error)
{
    const struct param *param = edit->param;
    struct form_value parts[2];
    if (edit->minor)
        return form_parse_time(param, edit->minor, edit->editor.text, parts, error);
    struct value held = values_get(sheet->values, param);
    enum status status =
        units_parse_shown(param, sheet->staged, &held, edit->editor.text, value, error);
    bool parsed = status == STATUS_OK;
    if (parsed)
        status = sheet_check(sheet, param, value, error);
    double number = 0;
    if (status == STATUS_OK || !units_differ(param) ||
        (!parsed && units_split(edit->editor.text, &number)))
        return status;
    /* The limits in those messages are in the fixed unit, which is not what is being typed. */
    struct strbuf range = {0};
    double min, max;
    units_format_range(&range, param, sheet->staged);
    param_limits(param, sheet->staged, &min, &max);
    if (!parsed || value->number < min || value->number > max)
        error_format(error, _("%s: \"%s\" is not allowed. Allowed: %s."), param->name,
                     edit->editor.text, strbuf_text(&range));
    strbuf_free(&range);
    return status;
}

static void line_draw(void *state, struct app *app, struct rect area)
{
    const struct line_edit *edit = state;
    const struct param *param = edit->param;
    struct pen pen = pen_start(*edit->place, 0, ROLE_TEXT);
    struct strbuf hint = {0};
    struct value value;
    struct error error;
    bool good = parse_typed(edit, app->sheet, &value, &error) == STATUS_OK;
    pen_right(&pen, good ? ROLE_GOOD : ROLE_ERROR, good ? "✓" : "✗");
    int columns = param->kind == KIND_NUMBER ? NUMBER_COLUMNS
                  : param->kind == KIND_TIME ? TIME_COLUMNS
                                             : edit->place->width;
    editor_draw(&edit->editor, &pen, columns, true, "");
    pen_printf(&pen, ROLE_TEXT, " %s",
               units_differ(param) ? units_shown(param)
                                   : phrase_text(param_unit(param, app->sheet->staged)));
    if (good && units_differ(param)) {
        strbuf_add(&hint, "= ");
        param_format_with_unit(&hint, param, app->sheet->staged, &value);
        strbuf_add(&hint, " · ");
    }
    if (param->kind == KIND_TIME)
        strbuf_add(&hint,
                   _("Type a date and time, or step the part under the cursor with ↑ and ↓."));
    else if (edit->minor)
        strbuf_add(&hint, _("Type the time as 1:30. Tab goes on to the next cell."));
    else
        field_hint(&hint, app->sheet, param);
    if (good || !*edit->editor.text)
        view_hint(area, ROLE_TEXT, strbuf_text(&hint));
    else
        form_hint_error(area, app->sheet, &error);
    strbuf_free(&hint);
}

/* The cursor is in "2026-01-15 12:00:00" or "15.01.2026 12:00:00". Part 0 is the year. */
static void step_time(struct editor *editor, int step)
{
    static const int64_t seconds[] = {86400, 3600, 60, 1};
    size_t cursor = editor->cursor, part = cursor < 5 ? 0 : (cursor - 2) / 3;
    if (strchr(editor->text, '.') && part < 3)
        part = cursor < 3 ? 2 : cursor < 6;
    char text[WALLTIME_TEXT_MAX];
    int64_t time = 0;
    if (!walltime_parse(editor->text, &time) || part > 5)
        return;
    if (part >= 2) {
        time += step * seconds[part - 2];
    } else {
        struct civil_time civil = walltime_to_civil(time);
        int months = civil.year * 12 + civil.month - 1 + step * (part ? 1 : 12);
        civil.year = months / 12;
        civil.month = months % 12 + 1;
        while (!walltime_from_civil(&civil, &time) && civil.day > 28)
            civil.day--;
    }
    walltime_format(text, time, ' ');
    editor_set(editor, text);
    editor->cursor = cursor < editor->cursor ? cursor : editor->cursor;
    editor->selected = false;
}

static enum status stage_typed(const struct line_edit *edit, struct sheet *sheet,
                               struct error *error)
{
    struct form_value parts[2] = {0};
    if (!edit->minor) {
        TRY(parse_typed(edit, sheet, &parts->value, error));
        return sheet_stage(sheet, edit->param, &parts->value, error);
    }
    TRY(form_parse_time(edit->param, edit->minor, edit->editor.text, parts, error));
    struct change changes[] = {{.param = edit->param, .wanted = parts[0].value},
                               {.param = edit->minor, .wanted = parts[1].value}};
    return sheet_stage_all(sheet, changes, COUNT_OF(changes), error);
}

static bool accept_typed(struct line_edit *edit, struct app *app)
{
    struct error error;
    /* An untouched text is not staged: it would set a running clock or total back. */
    bool touched = strcmp(edit->editor.text, edit->first_text) != 0;
    if (touched && stage_typed(edit, app->sheet, &error) != STATUS_OK) {
        app_notify(app, ROLE_ERROR, "%s", error.message);
        return false;
    }
    view_close(app, edit);
    return true;
}

static bool line_input(void *state, struct app *app, const struct input *input)
{
    struct line_edit *edit = state;
    bool vertical = input->action == ACTION_UP || input->action == ACTION_DOWN;
    bool moves = vertical || input->action == ACTION_NEXT || input->action == ACTION_PREVIOUS;
    if (editor_input(&edit->editor, input))
        return true;
    if (vertical && edit->param->kind == KIND_TIME) {
        step_time(&edit->editor, input->action == ACTION_UP ? 1 : -1);
        return true;
    }
    if (!moves && input->action != ACTION_ACCEPT && input->action != ACTION_WRITE)
        return false;
    if (!accept_typed(edit, app))
        return true;
    if (moves)
        form_view_move_on(app, input);
    else if (input->action == ACTION_WRITE)
        action_run(app, ACTION_WRITE);
    return true;
}

static const struct bar_item line_keys[] = {
    {ACTION_HELP, N_("Help")}, {ACTION_ACCEPT, N_("Stage")}, {ACTION_BACK, N_("Cancel")}, {0}};

static void open_line(struct app *app, const struct param *param, const struct rect *place,
                      uint32_t typed)
{
    static const struct view_ops ops = {
        .draw = line_draw, .input = line_input, .keys = line_keys, .free = free, .overlay = true};
    struct line_edit *edit = mem_alloc(1, sizeof *edit);
    struct value value = sheet_value(app->sheet, param);
    struct strbuf text = {0};
    *edit = (struct line_edit){param, place, .editor.secret = param->tags & TAG_SECRET};
    edit->minor = form_minor_of(app->sheet->form, param);
    if (edit->minor)
        form_format_time(&text, app->sheet->staged, param, edit->minor);
    else if (value.kind != VALUE_NONE && !edit->editor.secret)
        units_format(&text, param, app->sheet->staged, &value);
    editor_set(&edit->editor, strbuf_text(&text));
    text_copy(edit->first_text, sizeof edit->first_text, edit->editor.text);
    if (typed)
        editor_input(&edit->editor, &(struct input){.character = typed});
    strbuf_free(&text);
    view_push(app, &ops, edit);
}

static uint64_t flags_of(const struct sheet *sheet, const struct param *param)
{
    struct value value = sheet_value(sheet, param);
    return value.kind == VALUE_NUMBER ? (uint64_t)(int64_t)value.number : 0;
}

/* An item's note is its code: the choices that hold may have changed since the list was opened. */
static enum status stage_chosen(const void *context, struct app *app,
                                const struct picker_choice *choice, struct error *error)
{
    const struct param *param = context;
    struct value value = value_number(strtod(choice->items[choice->cursor].note, NULL));
    if (param->kind == KIND_FLAGS) {
        uint64_t flags = flags_of(app->sheet, param); /* bits with no name keep their state */
        for (size_t i = 0; i < choice->count; i++) {
            uint64_t bit = UINT64_C(1) << strtoll(choice->items[i].note, NULL, 10);
            flags = choice->items[i].marked ? flags | bit : flags & ~bit;
        }
        value = value_number((double)flags);
    }
    return labels_in_error(sheet_stage(app->sheet, param, &value, error), app->sheet->model, error);
}

static void open_list(struct app *app, const struct param *param, const struct choice_list *choices)
{
    struct arena arena = {0};
    struct picker_item *items = arena_alloc(&arena, choices->count, sizeof *items);
    struct value value = sheet_value(app->sheet, param);
    bool many = param->kind == KIND_FLAGS;
    struct picker_spec spec = {.kind = many ? PICKER_MANY : PICKER_ONE,
                               .title = phrase_text(param->label),
                               .start = {items, choices->count, 0},
                               .chosen = stage_chosen,
                               .context = param};
    for (size_t i = 0; i < choices->count; i++) {
        long long code = choices->items[i].code;
        char note[24];
        snprintf(note, sizeof note, "%lld", code);
        items[i].label = phrase_text(choices->items[i].label);
        items[i].note = arena_strdup(&arena, note);
        items[i].marked = many ? flags_of(app->sheet, param) >> code & 1
                               : value.kind == VALUE_NUMBER && value.number == (double)code;
        if (items[i].marked && !many)
            spec.start.cursor = i;
    }
    picker_open(app, &spec);
    arena_free(&arena);
}

static const struct choice_list *choices_of(const struct sheet *sheet, const struct param *param)
{
    if (param->kind != KIND_CHOICE && param->kind != KIND_FLAGS)
        return NULL;
    const struct choice_list *choices = param_choices(param, sheet->staged);
    return choices && choices->count ? choices : NULL;
}

void edit_open(struct app *app, const struct param *param, const struct rect *place, uint32_t typed)
{
    const struct choice_list *choices = choices_of(app->sheet, param);
    struct error error;
    if (param->level == LEVEL_NONE)
        help_open_field(app);
    else if (sheet_check_access(app->sheet, param, &error) != STATUS_OK)
        app_notify(app, ROLE_ERROR, "%s", error.message);
    else if (choices)
        open_list(app, param, choices);
    else
        open_line(app, param, place, typed);
}

void edit_toggle(struct app *app, const struct param *param, const struct rect *place)
{
    const struct choice_list *choices = choices_of(app->sheet, param);
    struct value value = sheet_value(app->sheet, param);
    struct error error;
    if (param->kind != KIND_CHOICE || !choices || choices->count != 2 ||
        param->level == LEVEL_NONE) {
        edit_open(app, param, place, 0);
        return;
    }
    value = value_number((double)choices->items[value.number == choices->items[0].code].code);
    if (sheet_stage(app->sheet, param, &value, &error) != STATUS_OK)
        app_notify(app, ROLE_ERROR, "%s", error.message);
}
