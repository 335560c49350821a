/* One parameter, as the forms and the search show it. */
#ifndef METERCONF_TUI_SHEET_FIELD_H
#define METERCONF_TUI_SHEET_FIELD_H

#include "tui/kit/draw.h"
#include "tui/sheet/sheet.h"

/* A value in words with its fixed unit, and then in the shown unit if that is another, so that a
 * review tells exactly what is written. Dots for a secret. */
void field_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value);
/* The value as read, or "old → new", in the shown unit. */
void field_format_now(struct strbuf *out, const struct sheet *sheet, const struct param *param);
/* Fills the rest of the line: the value, its trend, and a word on its state at the right. */
void field_draw(struct pen *pen, const struct sheet *sheet, const struct param *param);
void field_draw_flag(struct pen *pen, const struct sheet *sheet, const struct param *param,
                     uint64_t flag);
/* Adds "0…180 °C · Service · 449193". */
void field_hint(struct strbuf *out, const struct sheet *sheet, const struct param *param);
/* False, with the reason, for a staged edit that could not be written as things now stand. */
bool field_is_sound(const struct sheet *sheet, const struct param *param, struct error *error);
enum role outcome_role(enum outcome outcome);
/* Adds "✓ verified". */
void outcome_format(struct strbuf *out, enum outcome outcome);

#endif
