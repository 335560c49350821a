#include "model/form/search.h"

#include <stdlib.h>
#include <string.h>

#include "os/paths.h"
#include "util/str.h"
#include "util/text.h"

#define STEM_LETTERS_MIN 3
#define STEMS_MAX 12

/* A query is tried on ever more words about a parameter. */
enum reach {
    REACH_OWN,      /* its name, ref and labels */
    REACH_SYNONYMS, /* other names for what its label says */
    REACH_PLACE,    /* its page's titles and the heading above it, with their synonyms */
    REACH_HELP,
    REACH_COUNT,
};

/* All words here are folded to one letter case. */
struct entry {
    const struct param *param;
    const char *words[REACH_COUNT]; /* each includes the one before it */
};

struct stems {
    char *items[STEMS_MAX];
    size_t count;
};

struct term {
    struct stems stems;
    const char *synonyms; /* its whole line */
};

struct form_search {
    struct ini file; /* its arena owns the words and the entries too */
    const char **endings;
    size_t ending_count;
    struct term *terms;
    size_t term_count;
    struct entry *entries;
    size_t entry_count;
};

static void add_folded(struct strbuf *words, const char *text)
{
    char letter[5] = " ";
    do
        strbuf_add(words, letter);
    while (*text && text_encode_char(text_next_folded(&text), letter));
}

static void add_phrase(struct strbuf *words, struct phrase phrase)
{
    add_folded(words, phrase.ru);
    add_folded(words, phrase.en);
}

static char *folded(struct arena *arena, const char *text)
{
    struct strbuf words = {0};
    add_folded(&words, text);
    char *copy = arena_strdup(arena, strbuf_text(&words));
    strbuf_free(&words);
    return copy;
}

static char *cut_ending(const struct form_search *search, char *word)
{
    size_t length = strlen(word);
    for (size_t i = 0; i < search->ending_count; i++) {
        const char *ending = search->endings[i];
        if (text_width(word) - text_width(ending) >= STEM_LETTERS_MIN && length > strlen(ending) &&
            strcmp(word + length - strlen(ending), ending) == 0) {
            word[length - strlen(ending)] = '\0';
            break;
        }
    }
    return word;
}

static struct stems stems_of(const struct form_search *search, struct arena *arena,
                             const char *text)
{
    struct stems stems = {0};
    for (char *rest = folded(arena, text), *word;
         stems.count < STEMS_MAX && (word = str_word(&rest, " "));)
        stems.items[stems.count++] = cut_ending(search, word);
    return stems;
}

static bool has_stems(const char *words, const struct stems *stems)
{
    for (size_t i = 0; i < stems->count; i++)
        if (!strstr(words, stems->items[i]))
            return false;
    return true;
}

static void read_terms(struct form_search *search)
{
    struct arena *arena = &search->file.arena;
    const char *endings = ini_get(ini_section(&search->file, "stems", NULL), "endings", "");
    search->ending_count = ini_split(arena, endings, &search->endings);
    const struct ini_section *lines = ini_section(&search->file, "synonyms", NULL);
    for (size_t i = 0; lines && i < lines->entry_count; i++) {
        const char **terms, *line = folded(arena, lines->entries[i].value);
        size_t count = ini_split(arena, line, &terms);
        search->terms = mem_resize(search->terms, search->term_count + count, sizeof(struct term));
        for (size_t k = 0; k < count; k++)
            search->terms[search->term_count++] =
                (struct term){stems_of(search, arena, terms[k]), line};
    }
}

/* Adds each line of synonyms that has a term in the words from `start` on. */
static void add_synonyms(const struct form_search *search, struct strbuf *words, size_t start)
{
    char *own = mem_strdup(strbuf_text(words) + start);
    const char *added = NULL;
    for (size_t i = 0; i < search->term_count; i++) {
        const struct term *term = &search->terms[i];
        if (term->synonyms != added && has_stems(own, &term->stems)) {
            added = term->synonyms;
            strbuf_add(words, added);
        }
    }
    free(own);
}

static void add_entry(struct form_search *search, const struct form_page *page,
                      struct phrase heading, const struct param *param)
{
    struct arena *arena = &search->file.arena;
    struct entry *entry = &search->entries[search->entry_count++];
    struct strbuf words = {0};
    entry->param = param;
    add_folded(&words, param->name);
    add_folded(&words, param->ref);
    size_t start = words.length;
    add_phrase(&words, param->label);
    entry->words[REACH_OWN] = arena_strdup(arena, strbuf_text(&words));
    add_synonyms(search, &words, start);
    entry->words[REACH_SYNONYMS] = arena_strdup(arena, strbuf_text(&words));
    start = words.length;
    add_phrase(&words, page->group);
    add_phrase(&words, page->title);
    add_phrase(&words, heading);
    add_synonyms(search, &words, start);
    entry->words[REACH_PLACE] = arena_strdup(arena, strbuf_text(&words));
    add_folded(&words, phrase_text(param->help));
    entry->words[REACH_HELP] = arena_strdup(arena, strbuf_text(&words));
    strbuf_free(&words);
}

static void add_page(struct form_search *search, const struct form_page *page,
                     const struct values *state)
{
    struct phrase heading = {"", ""};
    for (const struct form_row *row = page->rows; row != END_OF(page->rows, page->row_count);
         row++) {
        if (!row->param)
            heading = row->label;
        else if (values_is_fitted(state, row->param))
            add_entry(search, page, heading, row->param);
    }
}

enum status form_search_open(struct form_search **out, const struct form *form,
                             const struct values *state, struct error *error)
{
    struct form_search *search = mem_alloc(1, sizeof *search);
    char *path = paths_share("meterconf/forms/search/terms.ini");
    enum status status = ini_load(&search->file, path, error);
    free(path);
    if (status != STATUS_OK) {
        form_search_free(search);
        return status;
    }
    read_terms(search);
    size_t rows = 0;
    for (size_t i = 0; i < form->page_count; i++)
        rows += form->pages[i].row_count;
    search->entries = arena_alloc(&search->file.arena, rows, sizeof *search->entries);
    /* The overview comes last, since most of its rows have a home elsewhere. */
    for (size_t i = 1; i <= form->page_count; i++)
        add_page(search, &form->pages[i % form->page_count], state);
    *out = search;
    return STATUS_OK;
}

void form_search_free(struct form_search *search)
{
    ini_free(&search->file);
    free(search->terms);
    free(search);
}

void form_search_find(const struct form_search *search, const char *query, struct param_list *out)
{
    const struct entry *end = search->entries + search->entry_count;
    for (const struct entry *entry = search->entries; *query && entry < end; entry++)
        if (text_same(entry->param->name, query) || text_same(entry->param->ref, query))
            param_list_add(out, entry->param);
    struct arena arena = {0};
    struct stems stems = stems_of(search, &arena, query);
    /* Help texts mention much in passing, so they are the last resort. */
    for (int reach = 0; reach < REACH_HELP + !out->count; reach++)
        for (const struct entry *entry = search->entries; entry < end; entry++)
            if (has_stems(entry->words[reach], &stems))
                param_list_add(out, entry->param);
    arena_free(&arena);
}
