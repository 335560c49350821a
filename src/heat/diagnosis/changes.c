/* Changes of settings, and the episodes that follow them. */
#include "heat/diagnosis/parts.h"
#include "util/strbuf.h"

#define TOGETHER_S 3600
#define NAMED_MAX 6

/* An episode's start is known to within a day. */
static bool precedes(const struct setting_change *change, const struct episode *episode)
{
    return episode->kind != EPISODE_GAP && change->time >= episode->start - DIAGNOSIS_LEAD_S &&
           change->since < episode->start + DAY_SECONDS && change->since < episode->end;
}

/* The first few changes, of those that precede the episode if there is one. */
static const char *name_changes(struct diagnosis *diagnosis, const struct setting_change *changes,
                                size_t count, const struct episode *episode)
{
    struct strbuf names = {0};
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        if ((!episode || precedes(&changes[i], episode)) && ++found <= NAMED_MAX)
            strbuf_join(&names, "; ", changes[i].words);
    if (found > NAMED_MAX)
        strbuf_printf(&names, _("; and %zu more"), found - NAMED_MAX);
    const char *text = arena_strdup(&diagnosis->arena, strbuf_text(&names));
    strbuf_free(&names);
    return text;
}

static const struct episode *find_sequel(const struct diagnosis *diagnosis, size_t episode_count,
                                         const struct setting_change *changes, size_t count)
{
    for (size_t i = 0; i < episode_count; i++)
        for (size_t k = 0; k < count; k++)
            if (precedes(&changes[k], &diagnosis->episodes[i]))
                return &diagnosis->episodes[i];
    return NULL;
}

static struct episode tell_of(struct diagnosis *diagnosis, const struct setting_change *changes,
                              size_t count, const struct episode *sequel)
{
    const char *names = name_changes(diagnosis, changes, count, NULL);
    return (struct episode){
        .kind = EPISODE_SETTING_CHANGED,
        .gravity = sequel ? GRAVITY_WARNING : GRAVITY_INFO,
        .start = changes->since,
        .end = changes[count - 1].time,
        .effect_gj = NAN,
        .seen = sequel ? diagnosis_say(diagnosis, _("%s. An episode follows: %s."), names,
                                       episode_title(sequel->kind))
                       : diagnosis_say(diagnosis, _("%s. No episode follows."), names),
        .cause = "",
        .advice =
            sequel ? _("who made the change, and whether the new value is the right one") : "",
        .changes = "",
    };
}

void link_changes(struct diagnosis *diagnosis, const struct setting_change *changes, size_t count,
                  int64_t from)
{
    size_t episode_count = diagnosis->count;
    for (size_t i = 0; i < episode_count; i++)
        diagnosis->episodes[i].changes =
            name_changes(diagnosis, changes, count, &diagnosis->episodes[i]);
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count; end++)
            if (changes[end].time - changes[end - 1].time > TOGETHER_S ||
                llabs(changes[end].since - changes[end - 1].since) > TOGETHER_S)
                break;
        const struct episode *sequel =
            find_sequel(diagnosis, episode_count, changes + first, end - first);
        if (!sequel && changes[end - 1].time < from)
            continue;
        struct episode told = tell_of(diagnosis, changes + first, end - first, sequel);
        diagnosis->episodes = mem_grow(diagnosis->episodes, diagnosis->count, sizeof told);
        diagnosis->episodes[diagnosis->count++] = told;
    }
}
