/* The act of replacement: one A4 page. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "export/html.h"
#include "job/check/check.h"
#include "job/clock/clock.h"
#include "job/replace/parts.h"
#include "job/report/report.h"
#include "job/restore/restore.h"

#include "model/units.h"
#include "os/atomic_file.h"
#include "util/str.h"
#include "util/text.h"

/* The height that a page has for its details, totals and lists of settings, and that of a line of
 * each, in points. */
#define PAGE_ROOM_PT 385
#define ROW_PT 13
#define DENSE_ROW_PT 11
#define LIST_LINE_PT 9
#define LIST_GAP_PT 3
#define ROOMY_TOTALS_MAX 12
/* The letters that are sure to fit one such line. */
#define LIST_LETTERS 115
#define DETAIL_LETTERS 60
#define TOTAL_LABEL_LETTERS 32
#define STALE_S 3600
#define ROOM_TO_WRITE "\u00A0"

struct act {
    const struct session *session;
    struct swap swap;
    struct apply_survey survey;
    struct clock_reading clock;
    struct replace_summary summary;
    struct html html;
    int room_pt;
};

static void add_detail(struct act *act, const char *label, const char *text)
{
    html_fact(&act->html, label, LOOK_PLAIN, *text ? text : ROOM_TO_WRITE);
    act->room_pt -= ROW_PT * (1 + text_width(text) / DETAIL_LETTERS);
}

static void add_detail_of_card(struct act *act, const struct card *card, enum report_detail detail,
                               const char *given)
{
    char *text = given && *given ? mem_strdup(given) : report_detail_of_card(card, detail);
    struct strbuf line = {0};
    char *rest = text;
    for (const char *part; (part = str_word(&rest, "\n"));)
        strbuf_join(&line, detail == DETAIL_SEALS ? "; " : ", ", part);
    add_detail(act, report_detail_label(detail), strbuf_text(&line));
    strbuf_free(&line);
    free(text);
}

static void add_details(struct act *act, const struct card *card)
{
    const struct replace_request *request = act->swap.request;
    html_open(&act->html, BLOCK_FACTS);
    add_detail_of_card(act, card, DETAIL_SITE, request->site);
    add_detail_of_card(act, card, DETAIL_CUSTOMER, request->customer);
    add_detail(act, _("Reason for the replacement"), act->swap.record.reason);
    add_detail_of_card(act, card, DETAIL_SEALS, request->seals);
    html_close(&act->html);
}

static const struct value *find_total(const struct known_totals *totals, const char *name)
{
    for (size_t i = 0; i < totals->count; i++)
        if (strcmp(totals->items[i].name, name) == 0)
            return &totals->items[i].value;
    return NULL;
}

static bool has_counted(const struct known_totals *totals, const char *name)
{
    const struct value *value = find_total(totals, name);
    return value && value_is_true(value);
}

/* A total that is zero on both meters is left out, unless all are. */
static void list_totals(const struct act *act, const struct model *model,
                        const struct known_totals *own, struct param_list *out)
{
    const struct replacement *record = &act->swap.record;
    const struct known_totals *other =
        own == &record->removed.totals ? &record->installed.totals : &record->removed.totals;
    struct param_list all = {0};
    report_list_totals(model, &all);
    for (size_t i = 0; i < all.count; i++)
        if (has_counted(own, all.items[i]->name) ||
            (act->swap.same_model && has_counted(other, all.items[i]->name)))
            param_list_add(out, all.items[i]);
    bool none = !out->count;
    for (size_t i = 0; none && i < all.count; i++)
        if (!own->time || find_total(own, all.items[i]->name))
            param_list_add(out, all.items[i]);
    param_list_free(&all);
}

/* Returns the lines that it takes. */
static int add_totals(struct act *act, const char *heading, const struct values *state,
                      const struct known_totals *totals, struct param_list params)
{
    struct strbuf text = {0};
    int lines = 0;
    if (params.count)
        html_band(&act->html, heading, 2);
    for (size_t i = 0; i < params.count; i++) {
        const struct param *param = params.items[i];
        const struct value *value = find_total(totals, param->name);
        strbuf_clear(&text);
        if (value)
            units_format_with_unit(&text, param, state, value);
        html_fact(&act->html, phrase_text(param->label), LOOK_NUMBER | LOOK_STRONG | LOOK_UNBROKEN,
                  value ? strbuf_text(&text) : ROOM_TO_WRITE);
        lines += 1 + text_width(phrase_text(param->label)) / TOTAL_LABEL_LETTERS;
    }
    strbuf_free(&text);
    return lines;
}

static int add_meter(struct act *act, bool installed, struct param_list totals, bool dense)
{
    const struct swap *swap = &act->swap;
    const struct replacement_side *side =
        installed ? &swap->record.installed : &swap->record.removed;
    const struct values *state = installed ? act->session->values : swap->old.settings->values;
    const char *firmware = installed ? act->session->identity.firmware : swap->old.known->firmware;
    struct html *html = &act->html;
    html_section(html, installed ? _("Meter installed") : _("Meter removed"));
    html_open(html, dense ? BLOCK_SERIES : BLOCK_LIST);
    html_fact(html, _("Model"), LOOK_NUMBER, phrase_text(values_model(state)->info.title));
    html_fact(html, _("Serial number"), LOOK_NUMBER | LOOK_STRONG, side->meter.serial);
    html_fact(html, _("Firmware"), LOOK_NUMBER, *firmware ? firmware : "—");
    html_fact(html, _("Totals read on"), LOOK_NUMBER,
              side->totals.time ? local_minute(side->totals.time).text : "—");
    int lines = add_totals(act, installed ? _("Starting totals") : _("Final totals"), state,
                           &side->totals, totals);
    html_close(html);
    html_close(html);
    return lines;
}

static bool has_totals(const struct model *model)
{
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].tags & TAG_TOTAL)
            return true;
    return false;
}

static void add_staleness(struct act *act)
{
    const struct swap *swap = &act->swap;
    int64_t read = swap->record.removed.totals.time;
    struct strbuf age = {0};
    replace_add_age(&age, swap->record.time - read);
    if (!read && has_totals(swap->old.settings->model))
        html_add(&act->html, TEXT_PARAGRAPH, LOOK_WARNING,
                 _("No totals of the removed meter are stored. Write them in from its display."));
    else if (read && swap->record.time - read > STALE_S)
        html_printf(&act->html, TEXT_PARAGRAPH, LOOK_WARNING,
                    _("The removed meter was last read %s before the replacement. Its totals lack "
                      "what it counted after that."),
                    strbuf_text(&age));
    strbuf_free(&age);
}

static void add_meters(struct act *act)
{
    const struct old_meter *old = &act->swap.old;
    struct html *html = &act->html;
    struct strbuf text = {0};
    struct param_list final = {0}, starting = {0};
    list_totals(act, old->settings->model, &act->swap.record.removed.totals, &final);
    list_totals(act, act->session->model, &act->swap.record.installed.totals, &starting);
    bool dense = final.count > ROOMY_TOTALS_MAX || starting.count > ROOMY_TOTALS_MAX;
    html_open(html, BLOCK_BESIDE);
    int left = add_meter(act, false, final, dense), right = add_meter(act, true, starting, dense);
    param_list_free(&final);
    param_list_free(&starting);
    html_close(html);
    act->room_pt -= (left > right ? left : right) * (dense ? DENSE_ROW_PT : ROW_PT);
    add_staleness(act);
    if (left || right)
        strbuf_add(&text, _("Other totals are zero or not kept. Totals are never copied."));
    strbuf_join(&text, " ", "");
    if (old->archives.length)
        strbuf_printf(&text, _("The removed meter's last saved records: %s."),
                      strbuf_text(&old->archives));
    else if (old->settings->model->archive_count)
        strbuf_add(&text, _("No archive of the removed meter is saved."));
    html_add(html, TEXT_PARAGRAPH, LOOK_DIM, strbuf_text(&text));
    strbuf_free(&text);
    if (act->session->model->clock)
        html_printf(html, TEXT_PARAGRAPH, act->summary.clock_is_off ? LOOK_WARNING : LOOK_PLAIN,
                    _("The installed meter's clock: %s."),
                    act->clock.known ? clock_offset_words(act->clock.offset_s).text
                                     : _("no valid time"));
}

/* Items in a sentence, of which as many are printed as there is room for. */
struct run {
    struct strbuf text;
    int letters_max;
    size_t count, shown;
};

static void run_add(struct run *run, const char *label, const char *detail)
{
    if (run->count++ > run->shown || (run->shown && text_width(strbuf_text(&run->text)) +
                                                            text_width(label) + text_width(detail) >
                                                        run->letters_max))
        return;
    strbuf_join(&run->text, "; ", label);
    strbuf_printf(&run->text, "%s%s", *detail ? ": " : "", detail);
    run->shown++;
}

static void run_print(struct act *act, struct run *run, const char *opening, unsigned looks)
{
    if (run->shown < run->count)
        strbuf_printf(&run->text, _(" and %zu more"), run->count - run->shown);
    if (run->count) {
        html_printf(&act->html, TEXT_PARAGRAPH, looks, "%s (%zu): %s.", opening, run->count,
                    strbuf_text(&run->text));
        int lines = 1 + (text_width(opening) + text_width(strbuf_text(&run->text))) / LIST_LETTERS;
        act->room_pt -= LIST_GAP_PT + lines * LIST_LINE_PT;
    }
    strbuf_free(&run->text);
}

static void add_value(struct strbuf *out, const struct act *act, const struct param *param)
{
    struct value value = values_get(act->session->values, param);
    units_format_with_unit(out, param, act->session->values, &value);
}

/* For a setting that should have been copied: the old meter's value, and what went wrong. */
static void explain(struct strbuf *out, const struct act *act, const struct apply_gap *gap)
{
    const struct history_entry *copy = swap_find_copy(&act->swap, gap->param);
    const struct snapshot *old = act->swap.old.settings;
    const struct param *twin = model_param(old->model, gap->param->name);
    add_value(out, act, gap->param);
    strbuf_printf(out, " %s ", _("instead of"));
    if (twin)
        units_format_with_unit(out, twin, old->values, &old->items[twin->index].value);
    bool changed =
        swap_was_changed(&act->swap, gap->param) || (copy && copy->outcome == OUTCOME_VERIFIED);
    strbuf_printf(out, " (%s)",
                  changed                            ? _("changed after the copying")
                  : gap->reason == GAP_ACCESS        ? _("needs a higher access mode")
                  : gap->reason == GAP_UNFIT         ? _("the meter does not allow that value")
                  : gap->reason == GAP_ON_METER      ? _("to be set on the meter itself")
                  : !copy                            ? _("not written")
                  : copy->outcome == OUTCOME_REFUSED ? _("the meter refused it")
                                                     : _("the meter did not keep it"));
}

static void add_failures(struct act *act)
{
    struct run run = {.letters_max = act->room_pt / 3 / LIST_LINE_PT * LIST_LETTERS};
    struct strbuf why = {0};
    for (size_t i = 0; i < act->survey.gap_count; i++) {
        const struct apply_gap *gap = &act->survey.gaps[i];
        if (gap->reason < GAP_ACCESS)
            continue;
        strbuf_clear(&why);
        explain(&why, act, gap);
        run_add(&run, phrase_text(gap->param->label), strbuf_text(&why));
    }
    strbuf_free(&why);
    run_print(act, &run, _("Not copied, though they should be"), LOOK_BAD | LOOK_STRONG);
}

static void add_omissions(struct act *act)
{
    static const char *const openings[GAP_ACCESS] = {
        [GAP_IDENTITY] = N_("Not copied, as the meter keeps its own identity"),
        [GAP_CALIBRATION] = N_("Not copied, as each meter has its own calibration"),
        [GAP_LINK] = N_("Not copied, as the meter keeps its own link settings"),
        [GAP_RUNNING] = N_("Not copied, as the meter changes them by itself"),
        [GAP_READ_ONLY] = N_("Not copied, as they cannot be written"),
        [GAP_BY_HAND] = N_("Not copied, as each meter has its own"),
    };
    for (int reason = 0; reason < GAP_ACCESS; reason++) {
        struct run run = {.letters_max = LIST_LETTERS};
        for (size_t i = 0; i < act->survey.gap_count; i++)
            if ((int)act->survey.gaps[i].reason == reason)
                run_add(&run, phrase_text(act->survey.gaps[i].param->label), "");
        run_print(act, &run, _(openings[reason]), LOOK_DIM);
    }
    const struct snapshot *old = act->swap.old.settings;
    struct run run = {.letters_max = LIST_LETTERS};
    for (size_t i = 0; i < old->model->param_count; i++)
        if (old->items[i].value.kind != VALUE_NONE &&
            !model_param(act->session->model, old->model->params[i].name))
            run_add(&run, phrase_text(old->model->params[i].label), "");
    run_print(act, &run, _("Not copied, as the new firmware lacks them"), LOOK_DIM);
}

static void add_copied(struct act *act)
{
    struct run run = {.letters_max = (act->room_pt / LIST_LINE_PT - 2) * LIST_LETTERS};
    struct strbuf value = {0};
    for (size_t i = 0; i < act->survey.same.count; i++) {
        const struct param *param = act->survey.same.items[i];
        if (!swap_find_copy(&act->swap, param))
            continue;
        strbuf_clear(&value);
        add_value(&value, act, param);
        run_add(&run, phrase_text(param->label), strbuf_text(&value));
    }
    strbuf_free(&value);
    bool is_cut = run.shown < run.count;
    run_print(act, &run, _("Copied, and verified by reading back"), LOOK_DIM);
    if (is_cut)
        html_add(&act->html, TEXT_PARAGRAPH, LOOK_DIM,
                 _("The installed meter's history lists them all."));
}

static void add_settings(struct act *act)
{
    const struct replace_summary *summary = &act->summary;
    struct html *html = &act->html;
    html_section(html, _("Settings"));
    if (act->swap.same_model) {
        html_printf(html, TEXT_PARAGRAPH, LOOK_PLAIN,
                    _("From the removed meter's read of %s. Copied and verified: %zu. The same "
                      "already: %zu."),
                    local_minute(act->swap.old.known->time).text, summary->copied, summary->same);
        add_failures(act);
        add_omissions(act);
        add_copied(act);
    } else {
        html_add(html, TEXT_PARAGRAPH, LOOK_WARNING,
                 _("Not copied, as the two meters are of different models."));
    }
    html_close(html);
}

static char *compose(struct act *act, const struct card *card)
{
    const struct replacement *record = &act->swap.record;
    const char *customer = act->swap.request->customer;
    struct html *html = &act->html;
    char *subject = mem_printf("%s → %s · %s", record->removed.meter.serial,
                               record->installed.meter.serial, local_minute(record->time).text);
    char *title = mem_printf("%s · %s", _("Act of meter replacement"), subject);
    act->room_pt = PAGE_ROOM_PT;
    html_begin(html, title);
    html_open(html, BLOCK_PAGE);
    html_add(html, TEXT_TITLE, LOOK_PLAIN, _("Act of meter replacement"));
    html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, subject);
    if (record->removed.meter.origin == ORIGIN_SIMULATED)
        html_add(html, TEXT_PARAGRAPH, LOOK_STRONG | LOOK_WARNING,
                 _("This is a sample: the meter is simulated."));
    add_details(act, card);
    add_meters(act);
    add_settings(act);
    html_section(html, _("Signatures"));
    html_signatures(html, record->engineer,
                    customer && *customer ? customer : card->values[CARD_CUSTOMER]);
    html_close(html);
    html_close(html);
    free(title);
    free(subject);
    return html_end(html);
}

static enum status compare(struct act *act, struct session *session, struct error *error)
{
    struct replace_summary *summary = &act->summary;
    struct snapshot_file *file = NULL;
    TRY(swap_file(&file, &act->swap, session->env, error));
    TRY(apply_survey(&act->survey, session, file, act->swap.request->groups, error));
    for (size_t i = 0; i < act->survey.same.count; i++)
        summary->copied += swap_find_copy(&act->swap, act->survey.same.items[i]) != NULL;
    summary->same = act->survey.same.count - summary->copied;
    for (size_t i = 0; i < act->survey.gap_count; i++)
        summary->left += act->survey.gaps[i].reason >= GAP_ACCESS;
    return STATUS_OK;
}

static enum status gather(struct act *act, struct session *session,
                          const struct replace_request *request, struct error *error)
{
    TRY(swap_load(&act->swap, session, request, error));
    if (act->swap.same_model)
        TRY(compare(act, session, error));
    if (session->model->clock) {
        TRY(clock_look(session, &act->clock, error));
        act->summary.clock_is_off =
            !act->clock.known || fabs(act->clock.offset_s) > CHECK_CLOCK_WARNING_S;
    }
    TRY(swap_record(&act->swap, session, error));
    visit_tell(session);
    return snapshot_keep_replaced(session->env, request->path, error);
}

enum status replace_check_path(const char *path, struct error *error)
{
    const char *extension = strrchr(path, '.');
    if (!extension || !(text_same(extension, ".html") || text_same(extension, ".htm")))
        return FAIL(error, STATUS_INVALID,
                    _("The act is an HTML page, so end its name in .html. A browser prints it, or "
                      "saves it as PDF."));
    return atomic_file_check(path, error);
}

enum status replace_write_act(struct session *session, const struct replace_request *request,
                              struct replace_summary *out, struct error *error)
{
    struct act act = {.session = session};
    struct cards holder = {0};
    enum reader reader = local_write_for(READER_PERSON);
    enum status status = gather(&act, session, request, error);
    if (status == STATUS_OK) {
        char *text = compose(&act, replace_card(session, request, &holder));
        status = atomic_file_write(request->path, text, error);
        free(text);
    }
    local_write_for(reader);
    *out = act.summary;
    arena_free(&holder.arena);
    apply_survey_free(&act.survey);
    swap_free(&act.swap);
    return status;
}
