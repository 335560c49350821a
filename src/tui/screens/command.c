/* The meter's commands: a list, each with what it does, what it erases and the level it needs. */
#include <stdlib.h>

#include "job/command/command.h"
#include "model/param.h"
#include "tui/kit/editor.h"
#include "tui/kit/list.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

#define DETAIL_LINES 6
#define RANK_COUNT 3

struct command_view {
    const struct command **commands;
    size_t count;
    struct list list;
};

struct request {
    const struct command *command;
    char value[EDITOR_TEXT_MAX];
};

static enum status plan_command(void *context, struct session *session, struct write_plan **out,
                                struct error *error)
{
    const struct request *request = context;
    return command_prepare(out, session, request->command,
                           request->command->takes_value ? request->value : NULL, error);
}

static void review_command(struct app *app, const struct command *command, const char *value)
{
    struct request *request = mem_alloc(1, sizeof *request);
    request->command = command;
    text_copy(request->value, sizeof request->value, value);
    review_plan(app, plan_command, request);
}

static enum status take_value(void *context, struct app *app, int button,
                              const struct dialog_field *fields, struct error *error)
{
    const struct command *command = context;
    struct value value;
    if (button != 0)
        return STATUS_OK;
    if (typed_parse_argument(&command->target, NULL, fields[0].text, &value, error) ||
        param_check_value(&command->target, NULL, &value, error))
        return STATUS_INVALID;
    review_command(app, command, fields[0].text);
    return STATUS_OK;
}

void command_start(struct app *app, const struct command *command)
{
    if (!command->takes_value) {
        review_command(app, command, "");
        return;
    }
    struct strbuf range = {0};
    param_format_range(&range, &command->target, NULL);
    char *text = mem_printf(_("Allowed: %s."), strbuf_text(&range));
    dialog_open(app,
                &(struct dialog_spec){
                    .title = phrase_text(command->target.label),
                    .text = text,
                    .fields = {{.label = _("Value"), .secret = command->target.tags & TAG_SECRET}},
                    .buttons = {_("Review"), _("Cancel")},
                    .answer = take_value,
                    .context = (void *)command});
    strbuf_free(&range);
    free(text);
}

static void draw_item(const struct command_view *view, const struct sheet *sheet, int item)
{
    const struct command *command = view->commands[item];
    bool allowed = param_check_access(&command->target, sheet->values, NULL) == STATUS_OK;
    int level = param_level(&command->target, sheet->values);
    struct pen pen = list_pen(&view->list, item, ROLE_CURSOR);
    if (!allowed && level != LEVEL_NONE) {
        char *text = mem_printf(_("needs %s"), phrase_text(sheet->model->levels[level].label));
        pen_right(&pen, ROLE_DIM, text);
        free(text);
    } else if (command->destructive) {
        pen_right(&pen, ROLE_WARNING, _("erases data"));
    }
    pen_put(&pen, allowed ? ROLE_TEXT : ROLE_DIM, phrase_text(command->target.label));
}

static void draw_detail(const struct command *command, struct rect area)
{
    if (command->destructive) {
        char *text = mem_printf(_("This will be lost for good: %s."), phrase_text(command->loses));
        int lines = min_int(draw_wrapped(area, ROLE_WARNING, text, 0), area.height);
        area.y += lines;
        area.height -= lines;
        free(text);
    }
    draw_wrapped(area, ROLE_TEXT, phrase_text(command->target.help), 0);
}

static void command_draw(void *state, struct app *app, struct rect area)
{
    struct command_view *view = state;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Commands"));
    struct rect detail =
        draw_footnote(&inside, min_int(DETAIL_LINES, inside.height / 2 - 1),
                      phrase_text(view->commands[view->list.cursor]->target.label));
    int end = list_layout(&view->list, inside, (int)view->count);
    for (int i = view->list.top; i < end; i++)
        draw_item(view, app->sheet, i);
    draw_detail(view->commands[view->list.cursor], detail);
    view_hint(area, ROLE_TEXT, _("Nothing is sent before you have reviewed it."));
}

static bool command_input(void *state, struct app *app, const struct input *input)
{
    struct command_view *view = state;
    if (!list_chosen(&view->list, input))
        return list_input(&view->list, input);
    command_start(app, view->commands[view->list.cursor]);
    return true;
}

static const struct bar_item command_keys[] = {
    {ACTION_ACCEPT, N_("Review")}, {ACTION_BACK, N_("Back")}, {0}};

static void command_free(void *state)
{
    struct command_view *view = state;
    free(view->commands);
    free(view);
}

/* First what a commissioning needs, then the harmless ones, and last those that erase settings. */
static int rank_of(const struct command *command)
{
    if (!command->destructive)
        return 1;
    return (command->clear_count || command->reset_count) && !command->resets_link ? 0 : 2;
}

void commands_open(struct app *app)
{
    static const struct view_ops ops = {
        .draw = command_draw, .input = command_input, .keys = command_keys, .free = command_free};
    const struct model *model = app->sheet->model;
    struct command_view *view = mem_alloc(1, sizeof *view);
    view->commands = mem_alloc(model->command_count + 1, sizeof *view->commands);
    for (int rank = 0; rank < RANK_COUNT; rank++)
        for (size_t i = 0; i < model->command_count; i++)
            if (rank_of(&model->commands[i]) == rank &&
                command_is_offered(&model->commands[i], app->env))
                view->commands[view->count++] = &model->commands[i];
    if (view->count) {
        view_push(app, &ops, view);
        return;
    }
    app_notify(app, ROLE_TEXT, _("The %s has no commands to run."), phrase_text(model->info.title));
    command_free(view);
}
