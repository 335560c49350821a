#include "tui/sheet/field.h"

#include <string.h>

#include "model/units.h"
#include "util/local.h"
#include "util/text.h"

#define TREND_INDENT 15 /* past most readings, so that a page's trends line up */

void field_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value)
{
    if (param->tags & TAG_SECRET)
        strbuf_add(out, "••••");
    else
        units_format_both(out, param, state, value);
}

static void format_shown(struct strbuf *out, const struct param *param, const struct values *state,
                         const struct value *value)
{
    if (param->tags & TAG_SECRET)
        field_format(out, param, state, value);
    else
        units_format_with_unit(out, param, state, value);
}

static void format_read(struct strbuf *out, const struct sheet *sheet, const struct param *param)
{
    struct value value = values_get(sheet->values, param);
    if (values_state(sheet->values, param) == STATE_UNREAD)
        strbuf_add(out, "…");
    else
        format_shown(out, param, sheet->values, &value);
}

/* A computed field, such as a formula, follows the staged edits of its parts. */
static bool format_staged(struct strbuf *out, const struct sheet *sheet, const struct param *param)
{
    struct value read = values_get(sheet->values, param);
    struct value staged = sheet_is_staged(sheet, param) ? sheet_value(sheet, param)
                                                        : values_get(sheet->staged, param);
    if (!sheet_is_staged(sheet, param) &&
        (param->format.encoding != ENCODING_DERIVED || value_equal(&read, &staged)))
        return false;
    format_shown(out, param, sheet->staged, &staged);
    return true;
}

void field_format_now(struct strbuf *out, const struct sheet *sheet, const struct param *param)
{
    struct strbuf staged = {0};
    format_read(out, sheet, param);
    if (format_staged(&staged, sheet, param))
        strbuf_printf(out, " → %s", strbuf_text(&staged));
    strbuf_free(&staged);
}

bool field_is_sound(const struct sheet *sheet, const struct param *param, struct error *error)
{
    const struct value *wanted = sheet->cells[param->index].wanted;
    return !wanted || (sheet_check_access(sheet, param, error) == STATUS_OK &&
                       sheet_check(sheet, param, wanted, error) == STATUS_OK);
}

enum role outcome_role(enum outcome outcome)
{
    if (outcome == OUTCOME_VERIFIED)
        return ROLE_GOOD;
    if (outcome == OUTCOME_PLANNED || outcome == OUTCOME_UNCHANGED)
        return ROLE_DIM;
    if (outcome == OUTCOME_MISMATCH || outcome == OUTCOME_REFUSED || outcome == OUTCOME_UNKNOWN)
        return ROLE_ERROR;
    return ROLE_WARNING;
}

void outcome_format(struct strbuf *out, enum outcome outcome)
{
    enum role role = outcome_role(outcome);
    const char *sign = role == ROLE_GOOD ? "✓" : role == ROLE_ERROR ? "✗" : "·";
    strbuf_printf(out, "%s %s", sign, outcome_text(outcome));
}

/* The level that it needs, if the meter is below it; else LEVEL_NONE. */
static int missing_level(const struct sheet *sheet, const struct param *param)
{
    int needed = param_level(param, sheet->staged), present = values_level(sheet->values);
    return present != LEVEL_NONE && needed > present ? needed : LEVEL_NONE;
}

/* Such a clock cannot be typed, and is still corrected by a sync. */
static bool is_shifted(const struct model *model, const struct param *param)
{
    return param == model->clock && model->clock_rules.shift;
}

static enum role describe_state(struct strbuf *out, const struct sheet *sheet,
                                const struct param *param)
{
    enum value_state state = values_state(sheet->values, param);
    enum outcome outcome = sheet->cells[param->index].outcome;
    int level = missing_level(sheet, param);
    struct error error;
    if (sheet_is_unused(sheet, param)) {
        strbuf_add(out, _("not in use"));
        return ROLE_DIM;
    }
    if (sheet_awaits_switches(sheet, param)) {
        strbuf_add(out, "…");
        return ROLE_DIM;
    }
    if (state == STATE_STALE || state == STATE_INVALID) {
        strbuf_add(out, state == STATE_STALE ? _("stale") : _("invalid"));
        return ROLE_WARNING;
    }
    if (level != LEVEL_NONE) {
        strbuf_printf(out, _("needs %s"), phrase_text(sheet->model->levels[level].label));
        return sheet_is_staged(sheet, param) ? ROLE_ERROR : ROLE_DIM;
    }
    if (!field_is_sound(sheet, param, &error)) {
        strbuf_add(out, _("not allowed"));
        return ROLE_ERROR;
    }
    if (outcome != OUTCOME_PLANNED) {
        outcome_format(out, outcome);
    } else if (sheet_has_changed(sheet, param)) {
        strbuf_add(out, _("changed"));
        return ROLE_WARNING;
    } else if (param->setting && param->level == LEVEL_NONE && !is_shifted(sheet->model, param)) {
        strbuf_add(out, _("read-only"));
    }
    return outcome_role(outcome);
}

static enum role value_role(const struct sheet *sheet, const struct param *param)
{
    struct value value = values_get(sheet->values, param);
    if (values_state(sheet->values, param) != STATE_GOOD)
        return ROLE_DIM;
    if (param->tags & TAG_ALARM && value_is_true(&value))
        return ROLE_ERROR;
    if (!param->setting)
        return ROLE_READING;
    bool locked =
        sheet->read_only || param->level == LEVEL_NONE || missing_level(sheet, param) != LEVEL_NONE;
    return locked ? ROLE_TEXT : ROLE_VALUE;
}

/* If both values do not fit, the old one is cut. */
static void draw_change(struct pen *pen, const char *read, const char *staged)
{
    int room = max_int(pen->end - pen->x - text_width(staged) - 3, 1);
    pen_column(pen, ROLE_DIM, read, min_int(text_width(read), room));
    pen_printf(pen, ROLE_STAGED, " → %s", staged);
}

/* A time total in hours, as bills give it; meters count seconds or minutes. Else 0. */
static double hours_of(const struct sheet *sheet, const struct param *param)
{
    struct value value = values_get(sheet->values, param);
    if (!(param->tags & TAG_TOTAL) || value.kind != VALUE_NUMBER || sheet_is_staged(sheet, param))
        return 0;
    if (strcmp(param->unit.en, "s") == 0)
        return value.number / 3600;
    return strcmp(param->unit.en, "min") == 0 ? value.number / 60 : 0;
}

void field_draw(struct pen *pen, const struct sheet *sheet, const struct param *param)
{
    struct strbuf state = {0}, read = {0}, staged = {0};
    const struct trend *trend = sheet->cells[param->index].trend;
    enum role state_role = describe_state(&state, sheet, param);
    int trend_x = pen->x + TREND_INDENT;
    pen_right(pen, ROLE_STAGED, sheet_is_staged(sheet, param) ? "*" : "");
    pen_right(pen, state_role, strbuf_text(&state));
    format_read(&read, sheet, param);
    if (format_staged(&staged, sheet, param))
        draw_change(pen, strbuf_text(&read), strbuf_text(&staged));
    else
        pen_put(pen, value_role(sheet, param), strbuf_text(&read));
    double hours = hours_of(sheet, param);
    if (hours >= 1) {
        pen->x = min_int(max_int(pen->x + 1, trend_x), pen->end);
        pen_printf(pen, ROLE_DIM, _("= %s h"), local_fixed(hours, 1).text);
    } else if (trend && trend->count > 1 && values_state(sheet->values, param) == STATE_GOOD) {
        pen->x = min_int(max_int(pen->x + 1, trend_x), pen->end);
        pen_sparkline(pen, trend->samples, trend->count);
    }
    strbuf_free(&state);
    strbuf_free(&read);
    strbuf_free(&staged);
}

void field_draw_flag(struct pen *pen, const struct sheet *sheet, const struct param *param,
                     uint64_t flag)
{
    struct strbuf text = {0};
    struct value value = value_number((double)flag);
    param_format(&text, param, sheet->values, &value);
    pen_put(pen, value_role(sheet, param), strbuf_text(&text));
    strbuf_free(&text);
}

void field_hint(struct strbuf *out, const struct sheet *sheet, const struct param *param)
{
    int level = param_level(param, sheet->staged);
    if (level != LEVEL_NONE &&
        (param->kind == KIND_NUMBER || param->kind == KIND_TIME || param->kind == KIND_TEXT))
        units_format_range(out, param, sheet->staged);
    if (out->length && *phrase_text(param->range_note))
        strbuf_printf(out, " (%s)", phrase_text(param->range_note));
    if (level != LEVEL_NONE)
        strbuf_join(out, " · ", phrase_text(sheet->model->levels[level].label));
    else
        strbuf_join(out, " · ", param->setting ? _("read-only") : _("reading"));
    if (*param->ref)
        strbuf_join(out, " · ", param->ref);
}
