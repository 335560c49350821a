#include <stdio.h>
#include <stdlib.h>

#include "model/units.h"
#include "tui/forms/form_view.h"
#include "tui/kit/pager.h"
#include "tui/sheet/field.h"

static void add_fact(struct pager *pager, const char *name, const char *text)
{
    if (*text)
        pager_add(pager, (struct pager_row){.left = {name, ROLE_DIM}, .middle = {text, ROLE_TEXT}});
}

static void add_field(struct pager *pager, const struct sheet *sheet, const struct param *param)
{
    struct strbuf value = {0}, range = {0};
    int level = param_level(param, sheet->staged);
    pager_add_heading(pager, phrase_text(param->label));
    if (*phrase_text(param->help))
        pager_add_text(pager, ROLE_TEXT, phrase_text(param->help));
    field_format_now(&value, sheet, param);
    if (param->level != LEVEL_NONE)
        units_format_range(&range, param, sheet->staged);
    add_fact(pager, _("Value"), strbuf_text(&value));
    add_fact(pager, _("Allowed"), strbuf_text(&range));
    add_fact(pager, _("Limits"), phrase_text(param->range_note));
    add_fact(pager, _("Rule"), phrase_text(param->require_note));
    add_fact(pager, _("Warning"), phrase_text(param->warning));
    add_fact(pager, _("Mode"),
             level == LEVEL_NONE ? _("read-only") : phrase_text(sheet->model->levels[level].label));
    add_fact(pager, _("In scripts"), param->name);
    add_fact(pager, _("Register"), param->ref);
    strbuf_free(&value);
    strbuf_free(&range);
}

static void add_keys(struct pager *pager, const struct screens *screens)
{
    for (int i = 0; i < screens->count; i++) {
        const struct binding *binding = &screens->bindings[i];
        char keys[32];
        snprintf(keys, sizeof keys, "%-3s %.1s", binding->key_name ? _(binding->key_name) : "",
                 &binding->letter);
        if (binding->group)
            pager_add_heading(pager, _(binding->group));
        if (binding->title)
            add_fact(pager, keys, _(binding->title));
    }
    pager_add_heading(pager, _("Marks"));
    add_fact(pager, "*", _("A staged change: nothing is sent until you review and write it."));
    add_fact(pager, _("stale"), _("The last read failed, and the value is an earlier one."));
    add_fact(pager, _("invalid"), _("The meter says that the value is not to be trusted."));
    add_fact(pager, _("not in use"), _("The channel is switched off in the settings."));
    add_fact(pager, _("changed"), _("It differs from the last visit to this meter."));
    add_fact(pager, "…", _("Not read yet."));
    add_fact(pager, "—", _("The meter has no such value."));
}

static void add_meter(struct pager *pager, const struct meter_status *status)
{
    pager_add_heading(pager, _("This meter"));
    add_fact(pager, _("It says"), status->identity.ident);
    add_fact(pager, _("Port"), status->port);
    add_fact(pager, _("Framing"), _(framing_name(status->route.framing)));
}

static void help_draw(void *state, struct app *app, struct rect area)
{
    (void)app;
    pager_draw(state, draw_box(area, ROLE_FOCUS, _("Help")));
    view_hint(area, ROLE_DIM, "meterconf " METERCONF_VERSION);
}

static bool help_input(void *state, struct app *app, const struct input *input)
{
    if (input->action == ACTION_HELP || input->action == ACTION_ACCEPT)
        view_close(app, state);
    return input->action == ACTION_HELP || pager_input(state, input);
}

static const struct bar_item help_keys[] = {
    {ACTION_PAGE_DOWN, N_("More")}, {ACTION_BACK, N_("Back")}, {0}};

static void help_free(void *state)
{
    pager_clear(state);
    free(state);
}

static struct pager *open_with_field(struct app *app, const struct param *param)
{
    static const struct view_ops ops = {
        .draw = help_draw, .input = help_input, .keys = help_keys, .free = help_free};
    struct pager *pager = mem_alloc(1, sizeof *pager);
    if (param)
        add_field(pager, app->sheet, param);
    view_push(app, &ops, pager);
    return pager;
}

void help_open_field(struct app *app)
{
    open_with_field(app, form_view_param(app));
}

void help_open(struct app *app)
{
    struct pager *pager =
        open_with_field(app, views_show_bottom(app) ? form_view_param(app) : NULL);
    add_keys(pager, &app->screens);
    if (app->status.contact != CONTACT_NONE)
        add_meter(pager, &app->status);
}
