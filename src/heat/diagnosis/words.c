/* An episode in words. */
#include "heat/diagnosis/parts.h"
#include "util/strbuf.h"

#define EFFECT_LEAST_GCAL 0.0005

static const struct {
    const char *id, *title;
} kinds[EPISODE_KINDS] = {
    {"imbalance", N_("Mass imbalance")},
    {"swapped-sensors", N_("Swapped sensors")},
    {"low-difference", N_("Low Δt")},
    {"stuck-sensor", N_("Stuck sensor")},
    {"heat-mismatch", N_("Heat mismatch")},
    {"step", N_("Step in the heat")},
    {"stopped", N_("Not counting")},
    {"gap", N_("Missing records")},
    {"setting-changed", N_("Changed setting")},
};

const char *episode_id(enum episode_kind kind)
{
    return kinds[kind].id;
}

const char *episode_title(enum episode_kind kind)
{
    return _(kinds[kind].title);
}

const char *gravity_name(enum gravity gravity)
{
    return gravity == GRAVITY_ERROR ? "error" : gravity == GRAVITY_WARNING ? "warning" : "info";
}

const char *gravity_text(enum gravity gravity)
{
    return gravity == GRAVITY_ERROR     ? _("Error")
           : gravity == GRAVITY_WARNING ? _("Warning")
                                        : _("Note");
}

char *episode_time(const struct episode *episode)
{
    if (episode->start / 60 == episode->end / 60)
        return mem_strdup(local_minute(episode->start).text);
    return mem_printf("%s – %s", local_minute(episode->start).text,
                      local_minute(episode->end).text);
}

static void add_sentence(struct strbuf *out, const char *lead, const char *part)
{
    if (!*part)
        return;
    strbuf_printf(out, " %s %s.", lead, part);
}

static void add_effect(struct strbuf *out, double gcal)
{
    if (isnan(gcal))
        return;
    strbuf_add(out, " ");
    if (fabs(gcal) < EFFECT_LEAST_GCAL)
        strbuf_add(out, _("It does not change the counted heat."));
    else
        strbuf_printf(out,
                      gcal > 0 ? _("Estimate: %s Gcal too much was counted.")
                               : _("Estimate: %s Gcal too little was counted."),
                      local_fixed(fabs(gcal), fabs(gcal) < 1 ? 3 : 1).text);
}

char *episode_message(const struct episode *episode)
{
    struct strbuf out = {0};
    strbuf_add(&out, episode->seen);
    if (episode->lasts && episode->kind != EPISODE_GAP)
        strbuf_printf(&out, " %s", _("It lasts to the last record."));
    add_sentence(&out, _("Changed just before it:"), episode->changes);
    add_sentence(&out, _("Likely cause:"), episode->cause);
    add_sentence(&out, _("What to check:"), episode->advice);
    add_effect(&out, episode->effect_gj / GJ_PER_GCAL);
    return strbuf_take(&out);
}
