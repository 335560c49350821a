#include "tui/kit/theme.h"

#include <stdlib.h>
#include <string.h>

#include "conf/ini.h"
#include "os/file.h"
#include "os/paths.h"
#include "store/preferences.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

#define THEME_FORMAT 1
#define USUAL_THEME "dark"
#define PREFERENCE "theme"
#define SUFFIX ".ini"

static const char *const role_names[ROLE_COUNT + 1] = {
    [ROLE_TEXT] = "text",
    [ROLE_DIM] = "dim",
    [ROLE_FRAME] = "frame",
    [ROLE_FOCUS] = "focus",
    [ROLE_TITLE] = "title",
    [ROLE_HEADING] = "heading",
    [ROLE_VALUE] = "value",
    [ROLE_READING] = "reading",
    [ROLE_TREND] = "trend",
    [ROLE_STAGED] = "staged",
    [ROLE_GOOD] = "good",
    [ROLE_WARNING] = "warning",
    [ROLE_ERROR] = "error",
    [ROLE_CURSOR] = "cursor",
    [ROLE_CHOSEN] = "chosen",
    [ROLE_INPUT] = "input",
    [ROLE_HEADER] = "header",
    [ROLE_HEADER_STRONG] = "header_strong",
    [ROLE_HEADER_ALERT] = "header_alert",
    [ROLE_BAR] = "bar",
    [ROLE_BAR_KEY] = "bar_key",
};

static bool parse_color(const char *word, short *out)
{
    static const char *const names[] = {"default", "black",   "red",  "green", "yellow",
                                        "blue",    "magenta", "cyan", "white"};
    long long number = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (text_same(word, names[i])) {
            *out = (short)(COLOR_OF_TERMINAL + (int)i);
            return true;
        }
    }
    if (!number_parse_int(word, 0, 255, &number))
        return false;
    *out = (short)number;
    return true;
}

static bool *find_attribute(struct style *style, const char *word)
{
    if (text_same(word, "bold"))
        return &style->bold;
    if (text_same(word, "dim"))
        return &style->dim;
    if (text_same(word, "underline"))
        return &style->underline;
    return text_same(word, "reverse") ? &style->reverse : NULL;
}

/* "bold yellow on blue". Returns the word that makes no sense, or NULL. */
static const char *parse_style(char *text, struct style *style)
{
    short *color = &style->foreground;
    for (char *rest = text, *word; (word = str_word(&rest, " \t,"));) {
        bool *attribute = find_attribute(style, word);
        if (attribute)
            *attribute = true;
        else if (text_same(word, "on"))
            color = &style->background;
        else if (!parse_color(word, color))
            return word;
    }
    return NULL;
}

/* A role that names no colour takes the text's, so a theme states its background once. */
static enum status load_styles(struct ini *ini, const char *kind, struct style styles[ROLE_COUNT],
                               struct error *error)
{
    const struct ini_section *section = ini_section(ini, kind, "");
    if (!section)
        return STATUS_OK;
    if (ini_check_keys(section, role_names, error))
        return STATUS_INVALID;
    for (int role = 0; role < ROLE_COUNT; role++) {
        const char *text = ini_get(section, role_names[role], NULL);
        if (!text)
            continue;
        styles[role] = (struct style){.foreground = styles[ROLE_TEXT].foreground,
                                      .background = styles[ROLE_TEXT].background};
        const char *bad = parse_style(arena_strdup(&ini->arena, text), &styles[role]);
        if (bad)
            return INI_FAIL(error, section, role_names[role],
                            _("\"%s\" is not a colour (a name such as cyan, or 0…255), nor one "
                              "of on, bold, dim, underline and reverse."),
                            bad);
    }
    return STATUS_OK;
}

/* The default styles, which mark the cursor and the bars without colour. */
static void set_plain_styles(struct style styles[ROLE_COUNT])
{
    for (int role = 0; role < ROLE_COUNT; role++) {
        styles[role] = (struct style){
            .foreground = COLOR_OF_TERMINAL,
            .background = COLOR_OF_TERMINAL,
            .bold = role == ROLE_FOCUS || role == ROLE_TITLE || role == ROLE_HEADING ||
                    role == ROLE_STAGED || role == ROLE_ERROR || role == ROLE_CHOSEN ||
                    role == ROLE_HEADER_STRONG || role == ROLE_HEADER_ALERT || role == ROLE_BAR_KEY,
            .underline = role == ROLE_INPUT || role == ROLE_CHOSEN,
            .reverse = role == ROLE_CURSOR || role == ROLE_HEADER || role == ROLE_HEADER_STRONG ||
                       role == ROLE_BAR,
        };
    }
}

/* A misspelt or repeated section would otherwise be passed over in silence. */
static enum status check_sections(const struct ini *ini, struct error *error)
{
    for (size_t i = 0; i < ini->section_count; i++) {
        const struct ini_section *section = &ini->sections[i];
        bool known = text_same(section->kind, "theme") || text_same(section->kind, "colors") ||
                     text_same(section->kind, "colors256");
        if (!known || ini_section(ini, section->kind, "") != section)
            return INI_FAIL(error, section, "",
                            _("A theme has the sections [theme], [colors] and [colors256], each "
                              "at most once."));
    }
    return STATUS_OK;
}

static enum status read_theme(struct theme *theme, struct ini *ini, const char *path,
                              struct error *error)
{
    const struct ini_section *head = ini_section(ini, "theme", "");
    if (!head)
        return FAIL(error, STATUS_INVALID, _("%s: a theme starts with a [theme] section."), path);
    static const char *const head_keys[] = {"format", "title", NULL};
    TRY(ini_check_format(head, THEME_FORMAT, error));
    if (ini_check_keys(head, head_keys, error) || check_sections(ini, error))
        return STATUS_INVALID;
    const char *title = phrase_text(ini_get_phrase(&ini->arena, head, "title"));
    text_copy(theme->title, sizeof theme->title, *title ? title : theme->name);
    set_plain_styles(theme->mono);
    set_plain_styles(theme->basic);
    if (load_styles(ini, "colors", theme->basic, error))
        return STATUS_INVALID;
    memcpy(theme->rich, theme->basic, sizeof theme->rich);
    return load_styles(ini, "colors256", theme->rich, error);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

/* Frees `folder`, which may be NULL. */
static void add_names(struct arena *arena, char *folder, const char ***names, size_t *count)
{
    const char **files;
    size_t file_count = file_list(arena, folder, &files);
    for (size_t i = 0; i < file_count; i++) {
        const char *suffix = strrchr(files[i], '.');
        if (files[i][0] == '.' || !suffix || strcmp(suffix, SUFFIX) != 0)
            continue;
        const char *name = arena_strndup(arena, files[i], (size_t)(suffix - files[i]));
        size_t at = 0;
        while (at < *count && strcmp((*names)[at], name) != 0)
            at++;
        if (at < *count)
            continue;
        *names = arena_grow(arena, *names, *count, sizeof **names);
        (*names)[(*count)++] = name;
    }
    free(folder);
}

size_t theme_names(struct arena *arena, const char ***names)
{
    size_t count = 0;
    *names = NULL;
    add_names(arena, paths_config("themes"), names, &count);
    add_names(arena, paths_share("meterconf/themes"), names, &count);
    if (count)
        qsort(*names, count, sizeof **names, compare_names);
    return count;
}

static char *find_file(const char *name)
{
    char *relative = mem_printf("themes/%s" SUFFIX, name);
    char *path = paths_find_data(relative);
    free(relative);
    return path;
}

static enum status no_such_theme(const char *name, struct error *error)
{
    struct arena arena = {0};
    struct strbuf list = {0};
    const char **names;
    size_t count = theme_names(&arena, &names);
    for (size_t i = 0; i < count; i++)
        strbuf_join(&list, ", ", names[i]);
    error_format(error, _("There is no theme \"%s\". Give --theme one of: %s."), name,
                 strbuf_text(&list));
    strbuf_free(&list);
    arena_free(&arena);
    return STATUS_INVALID;
}

/* The theme's own spelling of a name that was typed in any letter case. False if there is none. */
static bool find_name(char out[THEME_NAME_MAX], const char *typed)
{
    struct arena arena = {0};
    const char **names, *found = NULL;
    size_t count = theme_names(&arena, &names);
    for (size_t i = 0; i < count; i++)
        if (strcmp(names[i], typed) == 0 || (!found && text_same(names[i], typed)))
            found = names[i];
    text_copy(out, THEME_NAME_MAX, found ? found : typed);
    arena_free(&arena);
    return found;
}

static void choose_name(char out[THEME_NAME_MAX], const char *asked)
{
    char *remembered = asked ? NULL : preference_get(PREFERENCE);
    if (asked)
        find_name(out, asked);
    else if (!remembered || !find_name(out, remembered))
        text_copy(out, THEME_NAME_MAX, USUAL_THEME);
    free(remembered);
}

enum status theme_check_remembered(struct error *error)
{
    char *remembered = preference_get(PREFERENCE), name[THEME_NAME_MAX];
    enum status status = !remembered || find_name(name, remembered)
                             ? STATUS_OK
                             : FAIL(error, STATUS_INVALID,
                                    _("There is no theme \"%s\". Choose one in the menu."), name);
    free(remembered);
    return status;
}

enum status theme_load(struct theme *theme, const char *name, struct error *error)
{
    choose_name(theme->name, name);
    char *path = find_file(theme->name);
    if (!path)
        return no_such_theme(theme->name, error);
    struct ini ini = {0};
    enum status status = ini_load(&ini, path, error);
    if (status == STATUS_OK)
        status = read_theme(theme, &ini, path, error);
    ini_free(&ini);
    free(path);
    return status;
}

enum status theme_remember(const struct theme *theme, struct error *error)
{
    return preference_set(PREFERENCE, theme->name, error);
}
