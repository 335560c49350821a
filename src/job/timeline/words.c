/* The timeline's items as people read them, and the filter over that. */
#include <string.h>

#include "job/timeline/parts.h"
#include "model/form/labels.h"
#include "util/local.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

/* Empties the buffer. */
static const char *keep(struct arena *arena, struct strbuf *text)
{
    const char *kept = arena_strdup(arena, strbuf_text(text));
    strbuf_clear(text);
    return kept;
}

static void add_label(struct strbuf *out, const struct timeline_item *item)
{
    if (item->is_replacement)
        strbuf_add(out, _("Meter"));
    else if (item->param || item->command)
        strbuf_add(out,
                   phrase_text(item->param ? item->param->label : item->command->target.label));
    else if (*item->entry.name)
        strbuf_add(out, item->entry.name);
    else
        strbuf_printf(out, _("Register %s"), item->entry.ref);
}

static void add_value(struct strbuf *out, const struct timeline_item *item,
                      const struct value *value)
{
    const struct command *command = item->command;
    const struct param *param = command ? &command->target : item->param;
    if (!command || (command->takes_value && value == &item->entry.new_value))
        history_format_value(out, item->unscaled ? NULL : param, value);
}

static void add_note(struct strbuf *out, const struct timeline_item *item)
{
    struct history_entry entry = item->entry;
    if (*entry.note)
        entry.note = _(entry.note); /* it may have been recorded in English */
    history_format_note(out, &entry);
    if (item->journal_time && item->entry.outcome == OUTCOME_OBSERVED && item->entry.since) {
        char time[WALLTIME_TEXT_MAX];
        walltime_format(time, item->journal_time, ' ');
        strbuf_join(out, " ", "");
        strbuf_printf(out, _("The meter's journal dates it %s."), time);
    } else if (item->journal_time && item->entry.outcome == OUTCOME_OBSERVED) {
        strbuf_join(out, " ", _("From the meter's journal, by its clock."));
    }
}

void timeline_put_in_words(struct timeline_item *item, struct arena *arena)
{
    const struct history_entry *entry = &item->entry;
    struct strbuf text = {0};
    strbuf_add(&text, item->model ? phrase_text(item->model->info.title) : entry->meter.model);
    if (*entry->meter.serial || entry->meter.origin == ORIGIN_SIMULATED)
        strbuf_join(&text, " ", label_words(entry->meter.serial, entry->meter.origin).text);
    item->meter = keep(arena, &text);
    strbuf_add(&text, history_action_text(entry->action));
    if (entry->set_id && entry->outcome != OUTCOME_OBSERVED)
        strbuf_printf(&text, " №%lld", (long long)entry->set_id);
    item->action = keep(arena, &text);
    add_label(&text, item);
    item->label = keep(arena, &text);
    add_value(&text, item, &entry->old_value);
    item->old_words = keep(arena, &text);
    add_value(&text, item, &entry->new_value);
    item->new_words = keep(arena, &text);
    add_note(&text, item);
    item->named_note = keep(arena, &text);
    if (item->model)
        labels_add(&text, item->model, item->named_note);
    item->note = item->model ? keep(arena, &text) : item->named_note;
    item->outcome = item->is_replacement ? "" : outcome_text(entry->outcome);
    strbuf_free(&text);
}

static bool has_word(const struct timeline_item *item, const char *word)
{
    const struct history_entry *entry = &item->entry;
    const char *const texts[] = {item->meter,     item->action,    item->label,  item->old_words,
                                 item->new_words, item->outcome,   item->note,   entry->name,
                                 entry->ref,      entry->engineer, entry->reason};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (text_contains(texts[i], word))
            return true;
    return str_same(word, entry->action) || str_same(word, outcome_name(entry->outcome)) ||
           str_matches(word, entry->name);
}

static struct timeline_item spelled_for(enum reader reader, struct timeline_item item,
                                        struct arena *arena)
{
    enum reader before = local_write_for(reader);
    timeline_put_in_words(&item, arena);
    local_write_for(before);
    return item;
}

/* Both 130,5 and 130.5 are found, so that a file gets the same rows as the screen. */
static bool has_words(const struct timeline_item *item, const char *text)
{
    struct arena arena = {0};
    struct timeline_item shown = spelled_for(READER_PERSON, *item, &arena);
    struct timeline_item plain = spelled_for(READER_PROGRAM, *item, &arena);
    char *rest = arena_strdup(&arena, text);
    bool passes = true;
    for (const char *word; passes && (word = str_word(&rest, " "));)
        passes = has_word(&shown, word) || has_word(&plain, word);
    arena_free(&arena);
    return passes;
}

bool timeline_passes(const struct timeline_item *item, const struct timeline_filter *filter)
{
    const struct history_entry *entry = &item->entry;
    if ((filter->from && entry->time < filter->from) ||
        (filter->to && (entry->since ? entry->since : entry->time) >= filter->to))
        return false;
    return !filter->words || !*filter->words || has_words(item, filter->words);
}

void timeline_describe_journal(struct strbuf *out, const struct timeline *timeline)
{
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, timeline->journal_time, ' ');
    if (timeline->journal_time)
        strbuf_printf(out, _("The meter's own journal is included up to its entry of %s."), time);
    else if (timeline->has_journal)
        strbuf_add(out, _("No entry of the meter's own journal is saved."));
}
