/* The report's readings and totals. */
#include "job/report/parts.h"

static bool is_part(const struct roles *roles, const struct param *param)
{
    for (size_t i = 0; i < roles->live.count; i++) {
        const struct param *whole = roles->live.items[i];
        if ((whole->tags & TAG_TOTAL) && param_list_has(&whole->shown_with, param))
            return !param_list_has(&roles->live, param);
    }
    return false;
}

void report_list_totals(const struct model *model, struct param_list *out)
{
    struct roles *roles;
    roles_load(&roles, model, NULL);
    for (size_t i = 0; i < model->param_count; i++)
        if ((model->params[i].tags & TAG_TOTAL) && !(roles && is_part(roles, &model->params[i])))
            param_list_add(out, &model->params[i]);
    roles_free(roles);
}

static bool is_reading(const struct report *report, const struct param *param)
{
    return param && !param->setting && !(param->tags & (TAG_TOTAL | TAG_CHECKSUM | TAG_CLOCK)) &&
           report_has(report, param);
}

/* Those of the overview page, or all if it has none. */
static void list_readings(const struct report *report, struct param_list *out)
{
    const struct model *model = report->session->model;
    const struct form_page *overview = report->form->page_count ? report->form->pages : NULL;
    for (size_t i = 0; overview && i < overview->row_count; i++)
        if (is_reading(report, overview->rows[i].param))
            param_list_add(out, overview->rows[i].param);
    bool all = !out->count;
    for (size_t i = 0; all && i < model->param_count; i++)
        if (is_reading(report, &model->params[i]))
            param_list_add(out, &model->params[i]);
}

static void add_list(struct report *report, const char *heading, const struct param_list *params)
{
    struct html *html = &report->html;
    struct strbuf invalid = {0}, zero = {0};
    if (!params->count)
        return;
    html_open(html, BLOCK_WHOLE);
    html_section(&report->html, heading);
    html_open(html, BLOCK_COLUMNS);
    html_open(html, BLOCK_FACTS);
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        struct value value = values_get(report->session->values, param);
        if (values_state(report->session->values, param) == STATE_INVALID)
            strbuf_join(&invalid, "; ", phrase_text(param->label));
        else if ((param->tags & TAG_TOTAL) && !value_is_true(&value))
            strbuf_join(&zero, "; ", phrase_text(param->label));
        else
            html_fact(html, phrase_text(param->label), LOOK_NUMBER,
                      report_value(report, param).text);
    }
    html_close(html);
    html_close(html);
    if (zero.length)
        html_printf(html, TEXT_PARAGRAPH, LOOK_PLAIN, _("At zero: %s."), strbuf_text(&zero));
    strbuf_free(&zero);
    if (invalid.length)
        html_printf(html, TEXT_PARAGRAPH, LOOK_DIM, _("Not in use, or not valid: %s."),
                    strbuf_text(&invalid));
    strbuf_free(&invalid);
    html_close(html);
    html_close(html);
}

void report_add_readings(struct report *report)
{
    const struct model *model = report->session->model;
    struct param_list readings = {0}, totals = {0}, all = {0};
    list_readings(report, &readings);
    report_list_totals(model, &all);
    for (size_t i = 0; i < all.count; i++)
        if (report_has(report, all.items[i]))
            param_list_add(&totals, all.items[i]);
    add_list(report, _("Current readings"), &readings);
    add_list(report, _("Totals"), &totals);
    param_list_free(&readings);
    param_list_free(&totals);
    param_list_free(&all);
}
