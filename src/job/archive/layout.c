/* The layout under which records are saved, and what the engineer is told when it has changed. */
#include "job/archive/archive.h"
#include "job/archive/parts.h"

#include "util/number.h"

/* The text is stored, so it is made of the descriptor's own words. Labels, flags and computed
 * fields are left out: a change to them makes no stored number wrong. */
char *archive_layout(const struct archive *archive)
{
    struct strbuf text = {0};
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *field = &archive->layout->params[i];
        const struct ini_section *section = field->source;
        if (archive->fields[i].offset < 0)
            continue;
        char scale[NUMBER_TEXT_MAX];
        number_format(scale, field->scale);
        strbuf_printf(&text, "%s=%d %s %s %s %s %s %s", field->name, archive->fields[i].offset,
                      ini_get(section, "type", "u16"), ini_get(section, "order", "abcd"),
                      ini_get(section, "bits", "-"), ini_get(section, "layout", "-"),
                      ini_get(section, "scale_now", scale), field->unit.en ? field->unit.en : "");
        if (field->offset != 0 || field->format.epoch != 0)
            strbuf_printf(&text, " %s", ini_get(section, "epoch", ini_get(section, "offset", "")));
        strbuf_add(&text, "\n");
    }
    return strbuf_take(&text);
}

void archive_describe_change(struct strbuf *out, const struct archive *archive, const char *field)
{
    if (*field)
        strbuf_printf(out,
                      _("The layout of %s has changed since records were saved: the descriptor "
                        "now reads %s differently."),
                      archive->name, field);
    else
        strbuf_printf(out,
                      _("The layout of %s has changed since records were saved: the descriptor or "
                        "the firmware now gives a record another size."),
                      archive->name);
}
