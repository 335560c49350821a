#include <math.h>
#include <stdio.h>
#include <string.h>

#include "os/file.h"
#include "tui/shell/app.h"
#include "util/text.h"

#define CLOCK_ALERT_S 60
#define QUALITY_ALERT_PERCENT 90

/* From left to right. */
enum part {
    PART_METER,
    PART_PORT,
    PART_LEVEL,
    PART_CLOCK,
    PART_LINK,
    PART_STAGED,
    PART_COUNT,
};

struct segment {
    char full[320];
    char brief[192]; /* where the full one does not fit */
    enum role role;
};

static void describe_meter(const struct app *app, struct segment *segment)
{
    const char *title = app->sheet ? phrase_text(app->sheet->model->info.title) : "meterconf";
    if (app->sheet && !app->sheet->file && *app->status.identity.title)
        title = app->status.identity.title;
    const char *serial = !app->sheet        ? ""
                         : app->sheet->file ? app->sheet->file->serial
                                            : app->status.serial;
    bool numbered = *serial && (app->sheet->file ? !serial[strspn(serial, "0123456789")] &&
                                                       app->sheet->model->serial
                                                 : app->status.numbered);
    const char *sign = numbered ? "№" : "";
    snprintf(segment->brief, sizeof segment->brief, "%s%s", sign, *serial ? serial : title);
    snprintf(segment->full, sizeof segment->full, "%s%s%s%s", title, *serial ? " " : "", sign,
             serial);
    segment->role = ROLE_HEADER_STRONG;
}

static void describe_port(const struct meter_status *status, struct segment *segment)
{
    const char *name = status->port + (strncmp(status->port, "/dev/", 5) == 0 ? 5 : 0);
    char format[4];
    line_format_name(&status->route.line, format);
    if (status->stream == STREAM_SERIAL)
        snprintf(segment->brief, sizeof segment->brief, "%d %s #%d", status->route.line.baud,
                 format, status->route.address);
    else
        snprintf(segment->brief, sizeof segment->brief, "#%d", status->route.address);
    snprintf(segment->full, sizeof segment->full, "%s %s", name, segment->brief);
}

static void describe_file(const char *path, struct segment *segment)
{
    snprintf(segment->full, sizeof segment->full, _("file %s"), path);
    text_copy(segment->brief, sizeof segment->brief, file_base_name(path));
    text_sanitize(segment->full);
    text_sanitize(segment->brief);
}

static void describe_level(const struct sheet *sheet, struct segment *segment)
{
    int level = values_level(sheet->values);
    if (level != LEVEL_NONE)
        text_copy(segment->brief, sizeof segment->brief,
                  phrase_text(sheet->model->levels[level].label));
    snprintf(segment->full, sizeof segment->full, "%s", segment->brief);
    segment->role = ROLE_HEADER_STRONG;
}

static void describe_clock(double offset_s, struct segment *segment)
{
    /* One read is good to half a second, so a clock that is right must not show as 1 s off. */
    long long seconds = fabs(offset_s) < 1 ? 0 : llround(fabs(offset_s));
    char span[24];
    if (seconds >= 2 * 86400LL)
        snprintf(span, sizeof span, _("%lld d"), (seconds + 43200) / 86400);
    else if (seconds >= 3570)
        snprintf(span, sizeof span, _("%lld h"), (seconds + 1800) / 3600);
    else if (seconds >= 100)
        snprintf(span, sizeof span, _("%lld min"), (seconds + 30) / 60);
    else
        snprintf(span, sizeof span, _("%lld s"), seconds);
    snprintf(segment->brief, sizeof segment->brief, offset_s > 0 ? _("%s fast") : _("%s slow"),
             span);
    if (!seconds)
        text_copy(segment->brief, sizeof segment->brief, _("on time"));
    snprintf(segment->full, sizeof segment->full, _("clock %s"), segment->brief);
    segment->role = seconds >= CLOCK_ALERT_S ? ROLE_HEADER_ALERT : ROLE_HEADER;
}

static void describe_link(const struct meter_status *status, struct segment *segment)
{
    static const char *const troubles[] = {[CONTACT_SILENT] = N_("NO REPLY"),
                                           [CONTACT_PORT_LOST] = N_("PORT LOST"),
                                           [CONTACT_OTHER_METER] = N_("OTHER METER")};
    const char *trouble = troubles[status->contact];
    if (trouble || status->quality_percent < QUALITY_ALERT_PERCENT)
        segment->role = ROLE_HEADER_ALERT;
    if (trouble) {
        text_copy(segment->full, sizeof segment->full, _(trouble));
        text_copy(segment->brief, sizeof segment->brief, _(trouble));
        return;
    }
    snprintf(segment->full, sizeof segment->full, _("line %d%%"), status->quality_percent);
    snprintf(segment->brief, sizeof segment->brief, "%d%%", status->quality_percent);
}

static void describe_staged(const struct app *app, struct segment *segment)
{
    size_t count = app->sheet->staged_count;
    if (count) {
        snprintf(segment->full, sizeof segment->full,
                 ngettext("● %zu staged", "● %zu staged", count), count);
        snprintf(segment->brief, sizeof segment->brief, "● %zu", count);
        segment->role = ROLE_HEADER_ALERT;
    } else if (app->env->read_only || app->env->dry_run) {
        text_copy(segment->full, sizeof segment->full,
                  app->env->read_only ? _("read-only") : _("dry run"));
        text_copy(segment->brief, sizeof segment->brief, segment->full);
    }
}

static void describe(const struct app *app, struct segment segments[PART_COUNT])
{
    for (int part = 0; part < PART_COUNT; part++)
        segments[part] = (struct segment){.role = ROLE_HEADER};
    describe_meter(app, &segments[PART_METER]);
    if (!app->sheet)
        return;
    describe_staged(app, &segments[PART_STAGED]);
    if (app->sheet->file)
        describe_file(app->sheet->path, &segments[PART_PORT]);
    if (app->status.contact == CONTACT_NONE)
        return;
    describe_port(&app->status, &segments[PART_PORT]);
    describe_level(app->sheet, &segments[PART_LEVEL]);
    describe_link(&app->status, &segments[PART_LINK]);
    if (app->status.clock_known)
        describe_clock(app->status.clock_offset_s, &segments[PART_CLOCK]);
}

static int total_width(const char *const texts[PART_COUNT])
{
    int width = -1;
    for (int part = 0; part < PART_COUNT; part++)
        width += *texts[part] ? text_width(texts[part]) + 3 : 0;
    return width;
}

void header_draw(const struct app *app, struct rect area)
{
    static const enum part first_to_shrink[] = {PART_LINK, PART_PORT, PART_STAGED, PART_CLOCK,
                                                PART_METER};
    struct segment segments[PART_COUNT];
    const char *texts[PART_COUNT];
    describe(app, segments);
    for (int part = 0; part < PART_COUNT; part++)
        texts[part] = segments[part].full;
    for (size_t i = 0; i < COUNT_OF(first_to_shrink) && total_width(texts) > area.width; i++)
        texts[first_to_shrink[i]] = segments[first_to_shrink[i]].brief;

    struct pen pen = pen_start(area, 0, ROLE_HEADER);
    pen.paint = ROLE_TEXT;
    for (int part = 0; part < PART_COUNT; part++) {
        if (!*texts[part])
            continue;
        pen_put(&pen, ROLE_HEADER, part ? "│" : "");
        pen_printf(&pen, segments[part].role, " %s ", texts[part]);
    }
}

void header_draw_origin(const struct app *app, struct rect line)
{
    if (!app->sheet ||
        (app->sheet->file ? app->sheet->file->origin : app->status.origin) != ORIGIN_SIMULATED)
        return;
    struct pen pen = {line.y, line.x + 1, line.x + line.width, ROLE_TEXT};
    pen_printf(&pen, ROLE_WARNING, " %s ", _("simulated"));
}
