#include "tui/shell/dialog.h"

#include <stdlib.h>

#include "model/form/labels.h"
#include "tui/kit/editor.h"
#include "tui/kit/pager.h"
#include "tui/shell/app.h"
#include "tui/shell/view.h"
#include "util/mem.h"
#include "util/text.h"

#define DIALOG_WIDTH 74
#define SHORT_DIALOG_WIDTH 56

struct dialog {
    struct dialog_spec spec;
    struct arena arena;
    struct pager pager;
    struct editor editors[DIALOG_FIELDS_MAX];
    struct rect places[DIALOG_FIELDS_MAX + DIALOG_BUTTONS_MAX];
    int field_count, item_count, focus;
    struct error problem;
};

static void draw_field(struct dialog *dialog, int index, struct pen *pen, int label_width)
{
    const struct dialog_field *field = &dialog->spec.fields[index];
    bool focused = index == dialog->focus;
    dialog->places[index] = (struct rect){pen->y, pen->x, 1, pen->end - pen->x};
    pen_column(pen, focused ? ROLE_TITLE : ROLE_TEXT, field->label, label_width + 2);
    if (field->options)
        pen_printf(pen, focused ? ROLE_CURSOR : ROLE_VALUE, "‹%s›", field->options[field->chosen]);
    else
        editor_draw(&dialog->editors[index], pen, pen->end - pen->x, focused, field->placeholder);
}

static void draw_fields(struct dialog *dialog, struct rect area)
{
    int label_width = 0;
    for (int i = 0; i < dialog->field_count; i++)
        label_width = max_int(label_width, text_width(dialog->spec.fields[i].label));
    for (int i = 0; i < dialog->field_count; i++) {
        struct pen pen = pen_start(area, i, ROLE_TEXT);
        draw_field(dialog, i, &pen, label_width);
    }
}

static void draw_buttons(struct dialog *dialog, struct rect area)
{
    struct pen pen = pen_start(area, area.height - 1, ROLE_TEXT);
    int width = -2;
    for (int i = dialog->field_count; i < dialog->item_count; i++)
        width += text_width(dialog->spec.buttons[i - dialog->field_count]) + 6;
    pen.x += max_int(area.width - width, 0) / 2;
    for (int i = dialog->field_count; i < dialog->item_count; i++) {
        int start = pen.x;
        pen_printf(&pen, i == dialog->focus ? ROLE_CURSOR : ROLE_TEXT, "[%s%s ]",
                   i == dialog->focus ? "▸" : " ", dialog->spec.buttons[i - dialog->field_count]);
        dialog->places[i] = (struct rect){pen.y, start, 1, pen.x - start};
        pen_put(&pen, ROLE_TEXT, "  ");
    }
}

static void dialog_draw(void *state, struct app *app, struct rect area)
{
    struct dialog *dialog = state;
    (void)app;
    bool small = text_width(dialog->spec.text) < 2 * SHORT_DIALOG_WIDTH && dialog->item_count < 4;
    int width = min_int(small ? SHORT_DIALOG_WIDTH : DIALOG_WIDTH, area.width);
    int text_lines = draw_wrapped_height(dialog->spec.text, width - 4);
    int field_lines = dialog->field_count ? dialog->field_count + 1 : 0;
    int height = (text_lines ? text_lines + 1 : 0) + field_lines + 3;
    struct rect inside = draw_popup(area, height, width, dialog->spec.title);
    struct rect text = inside, fields = rect_inset(inside, 0, 1);
    text.height = max_int(inside.height - field_lines - 2, 0);
    pager_draw(&dialog->pager, text);
    fields.y += inside.height - 1 - field_lines;
    draw_fields(dialog, fields);
    draw_buttons(dialog, inside);
    view_hint(area, ROLE_ERROR, dialog->problem.message);
}

static void press(struct dialog *dialog, struct app *app, int button)
{
    struct dialog_spec *spec = &dialog->spec;
    for (int i = 0; i < dialog->field_count; i++)
        spec->fields[i].text = dialog->editors[i].text;
    if (!spec->answer ||
        spec->answer(spec->context, app, button, spec->fields, &dialog->problem) == STATUS_OK)
        view_close(app, dialog);
    else if (app->sheet)
        labels_in_error(STATUS_INVALID, app->sheet->model, &dialog->problem);
}

static bool field_input(struct dialog *dialog, const struct input *input)
{
    struct dialog_field *field = &dialog->spec.fields[dialog->focus];
    if (!field->options)
        return editor_input(&dialog->editors[dialog->focus], input);
    if (input->action == ACTION_LEFT)
        field->chosen = (field->chosen + field->option_count - 1) % field->option_count;
    else if (input->action == ACTION_RIGHT || input->action == ACTION_TOGGLE || input->click)
        field->chosen = (field->chosen + 1) % field->option_count;
    else
        return false;
    return true;
}

static void click(struct dialog *dialog, struct app *app, const struct input *input)
{
    for (int i = 0; i < dialog->item_count; i++) {
        if (!rect_has(dialog->places[i], input->y, input->x))
            continue;
        dialog->focus = i;
        if (i < dialog->field_count)
            field_input(dialog, input);
        else
            press(dialog, app, i - dialog->field_count);
    }
}

static int focus_step(const struct dialog *dialog, int action)
{
    bool arrows = dialog->field_count > 0; /* else up and down scroll the text */
    if (action == ACTION_NEXT || action == ACTION_RIGHT || (arrows && action == ACTION_DOWN))
        return 1;
    if (action == ACTION_PREVIOUS || action == ACTION_LEFT || (arrows && action == ACTION_UP))
        return -1;
    return 0;
}

static bool dialog_input(void *state, struct app *app, const struct input *input)
{
    struct dialog *dialog = state;
    int step = focus_step(dialog, input->action);
    dialog->problem.message[0] = '\0';
    if (input->click)
        click(dialog, app, input);
    else if (dialog->focus < dialog->field_count && field_input(dialog, input))
        return true;
    else if (input->action == ACTION_ACCEPT || input->action == ACTION_TOGGLE)
        press(dialog, app, max_int(dialog->focus - dialog->field_count, 0));
    else if (input->action == ACTION_BACK || input->action == ACTION_QUIT)
        press(dialog, app, DIALOG_ESCAPED);
    else if (step)
        dialog->focus = (dialog->focus + step + dialog->item_count) % dialog->item_count;
    else
        pager_input(&dialog->pager, input);
    return true;
}

static const struct bar_item *dialog_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_NEXT, N_("Next")}, {ACTION_ACCEPT, N_("Accept")}, {ACTION_BACK, N_("Close")}, {0}};
    const struct dialog *dialog = state;
    return dialog->item_count > 1 ? items : items + 1;
}

static void dialog_free(void *state)
{
    struct dialog *dialog = state;
    if (dialog->spec.release)
        dialog->spec.release(dialog->spec.context);
    pager_clear(&dialog->pager);
    arena_free(&dialog->arena);
    mem_wipe(dialog->editors, sizeof dialog->editors);
    free(dialog);
}

static void keep(struct dialog *dialog, const char **text)
{
    *text = arena_strdup(&dialog->arena, *text ? *text : "");
}

static void keep_field(struct dialog *dialog, struct dialog_field *field, struct editor *editor)
{
    keep(dialog, &field->label);
    keep(dialog, &field->placeholder);
    editor_set(editor, field->text ? field->text : "");
    editor->secret = field->secret;
    if (!field->options)
        return;
    const char **options = arena_alloc(&dialog->arena, field->option_count, sizeof *options);
    for (size_t i = 0; i < field->option_count; i++)
        options[i] = arena_strdup(&dialog->arena, field->options[i]);
    field->options = options;
}

void dialog_open(struct app *app, const struct dialog_spec *spec)
{
    static const struct view_ops ops = {.draw = dialog_draw,
                                        .input = dialog_input,
                                        .bar = dialog_bar,
                                        .free = dialog_free,
                                        .overlay = true};
    struct dialog *dialog = mem_alloc(1, sizeof *dialog);
    dialog->spec = *spec;
    dialog->focus = spec->first_focus;
    keep(dialog, &dialog->spec.title);
    keep(dialog, &dialog->spec.text);
    pager_add_text(&dialog->pager, spec->role, dialog->spec.text);
    for (int i = 0; i < DIALOG_FIELDS_MAX && spec->fields[i].label; i++, dialog->field_count++)
        keep_field(dialog, &dialog->spec.fields[i], &dialog->editors[i]);
    dialog->item_count = dialog->field_count;
    for (int i = 0; i < DIALOG_BUTTONS_MAX && spec->buttons[i]; i++, dialog->item_count++)
        keep(dialog, &dialog->spec.buttons[i]);
    view_push(app, &ops, dialog);
}

void dialog_message(struct app *app, const char *title, enum role role, const char *text)
{
    struct strbuf labelled = {0};
    if (app->sheet) {
        labels_add(&labelled, app->sheet->model, text);
        text = strbuf_text(&labelled);
    }
    dialog_open(app, &(struct dialog_spec){
                         .title = title, .text = text, .role = role, .buttons = {_("Close")}});
    strbuf_free(&labelled);
}

struct confirmation {
    void (*confirmed)(struct app *app);
};

static enum status answer_confirmation(void *context, struct app *app, int button,
                                       const struct dialog_field *fields, struct error *error)
{
    const struct confirmation *confirmation = context;
    (void)fields, (void)error;
    if (button == 0)
        confirmation->confirmed(app);
    return STATUS_OK;
}

void dialog_confirm(struct app *app, const char *title, const char *text, const char *button,
                    void (*confirmed)(struct app *app))
{
    struct confirmation *confirmation = mem_alloc(1, sizeof *confirmation);
    confirmation->confirmed = confirmed;
    dialog_open(app, &(struct dialog_spec){.title = title,
                                           .text = text,
                                           .role = ROLE_WARNING,
                                           .buttons = {button, _("Cancel")},
                                           .first_focus = 1,
                                           .answer = answer_confirmation,
                                           .release = free,
                                           .context = confirmation});
}
