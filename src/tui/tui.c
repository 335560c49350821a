#include "tui/tui.h"

#include <stdlib.h>

#include "os/fullscreen.h"
#include "tui/actions.h"
#include "tui/kit/keyboard.h"
#include "tui/screens/connect/connect.h"
#include "tui/screens/replace/replace.h"
#include "tui/screens/screens.h"
#include "tui/screens/sites/sites.h"

#define ROWS_MIN 16
#define COLUMNS_MIN 60
#define NOTICE_LINES_MAX 6

static bool too_small(struct rect screen)
{
    return screen.height < ROWS_MIN || screen.width < COLUMNS_MIN;
}

static struct rect bar_area(struct rect screen)
{
    return (struct rect){screen.height - 1, 0, 1, screen.width};
}

static void draw_too_small(struct rect screen)
{
    char *text = mem_printf(_("This window is too small. Please make it at least %d×%d. Nothing is "
                              "lost meanwhile."),
                            COLUMNS_MIN, ROWS_MIN);
    int width = min_int(screen.width, 40);
    draw_wrapped(rect_centre(screen, draw_wrapped_height(text, width), width), ROLE_TEXT, text, 0);
    free(text);
}

static struct rect notice_area(const struct app *app, struct rect screen)
{
    int count = draw_wrapped_height(strbuf_text(&app->notice), screen.width - 2);
    int height = min_int(count, NOTICE_LINES_MAX);
    return (struct rect){screen.height - 1 - height, 0, height, screen.width};
}

static void draw_notice(const struct app *app, struct rect area)
{
    const char *text = strbuf_text(&app->notice);
    int count = draw_wrapped_height(text, area.width - 2);
    for (int line = 0; line < area.height; line++)
        pen_start(area, line, ROLE_TEXT);
    draw_wrapped(rect_inset(area, 0, 1), app->notice_role, text, count - area.height);
}

/* Views lay themselves out as they draw, so this comes before each key. */
static struct rect compose(struct app *app)
{
    struct rect screen = draw_begin();
    if (too_small(screen)) {
        draw_too_small(screen);
        return screen;
    }
    header_draw(app, (struct rect){0, 0, 1, screen.width});
    /* A short notice takes the hint line. A long one gets lines of its own, if there is room. */
    struct rect notice = notice_area(app, screen);
    int rows = max_int(screen.height - (notice.height > 1 ? notice.height : 0), ROWS_MIN);
    views_draw(app, (struct rect){1, 0, rows - 3, screen.width}, bar_area(screen));
    if (!view_hint_covers_frame())
        header_draw_origin(app, (struct rect){rows - 3, 0, 1, screen.width});
    draw_notice(app, notice);
    app_send_watch(app);
    return screen;
}

static void take_input(struct app *app, const struct input *input, struct rect screen)
{
    if (!input->action && !input->character && !input->pasted && !input->click)
        return;
    /* No key may confirm a screen that cannot be seen. */
    if (too_small(screen)) {
        if (input->action == ACTION_QUIT && !parked_count_staged(app))
            app->quit = true;
        return;
    }
    strbuf_clear(&app->notice);
    views_input(app, input, bar_area(screen));
}

/* False if a signal ended it. */
static bool run_loop(struct app *app)
{
    struct cancel *wake = worker_wake(app->worker);
    int limit_ms = -1;
    do {
        struct input input;
        cancel_reset(wake);
        while (worker_finish_next(app->worker, app))
            continue;
        app_collect(app);
        parked_take(app);
        last_visit_compare(app);
        replace_resume(app);
        for (bool typed = true; typed && !app->quit;) {
            limit_ms = port_chooser_watch(app);
            struct rect screen = compose(app);
            draw_end();
            typed = keyboard_read(&input);
            input.action = action_for_input(app, &input);
            take_input(app, &input, screen);
        }
    } while (!app->quit && fullscreen_wait(wake, limit_ms));
    return app->quit;
}

/* Starts at the first setting, since the overview shows readings and a file has none. */
static void show_file(struct app *app, struct sheet *sheet)
{
    form_view_show(app, sheet);
    for (size_t page = 1; page < sheet->form->page_count; page++) {
        for (size_t i = 0; i < sheet->form->pages[page].row_count; i++) {
            const struct param *param = sheet->form->pages[page].rows[i].param;
            if (param && param->setting &&
                (!sheet->text_left || values_get(sheet->values, param).kind != VALUE_NONE)) {
                form_view_jump(app, param);
                return;
            }
        }
    }
}

static void start_on_site(struct app *app)
{
    sites_warn(app);
    connect_start(app);
}

static enum status run_app(struct job_env *env, const struct target *target,
                           struct snapshot *snapshot, const char *path, struct error *error)
{
    struct app app;
    enum status status = app_start(&app, env, error);
    if (status != STATUS_OK)
        return status;
    app.connection = connection_new(target, env->site);
    actions_register(&app);
    struct sheet *sheet = NULL;
    if (snapshot)
        status = sheet_open_file(&sheet, snapshot, path, env, error);
    else
        start_on_site(&app);
    if (sheet)
        show_file(&app, sheet);
    preferences_warn(&app);
    if (status == STATUS_OK && !run_loop(&app))
        status = FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    app_stop(&app);
    free(app.connection);
    return status;
}

enum status tui_edit(struct job_env *env, const struct tui_options *options,
                     struct snapshot *snapshot, const char *path, struct error *error)
{
    struct theme theme;
    TRY(theme_load(&theme, options->theme, error));
    TRY(fullscreen_open(error));
    draw_set_theme(&theme);
    enum status status = run_app(env, &options->target, snapshot, path, error);
    fullscreen_close();
    return status;
}

void tui_recall_units(void)
{
    units_recall();
}

enum status tui_run(struct job_env *env, const struct tui_options *options, struct error *error)
{
    return tui_edit(env, options, NULL, NULL, error);
}
