#include "conf/ini_line.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "conf/ini.h"
#include "util/mem.h"
#include "util/text.h"

#define NO_BREAK_SPACE 0xA0

/* A word processor turns straight quotes into curly ones. */
static const char *const quotes[][2] = {{"\"", "\""}, {"'", "'"}, {"“", "”"}};

static bool is_comment(const char *text)
{
    return *text == ';' || *text == '#';
}

/* Tabs and other control characters count as spaces, and so do no-break spaces outside quotes. */
static void add_physical_line(struct ini_scanner *scanner)
{
    const char *end = scanner->at + strcspn(scanner->at, "\r\n");
    const char *at = scanner->at;
    for (bool started = false, quoted = false; at < end;) {
        const char *start = at;
        uint32_t code = text_next(&at);
        quoted ^= code == '"';
        bool space = code <= ' ' || (code >= 0x7F && code < NO_BREAK_SPACE) || code == 0xFEFF ||
                     (code == NO_BREAK_SPACE && !quoted);
        started = started || !space;
        if (started)
            strbuf_add_bytes(&scanner->text, space ? " " : start, space ? 1 : (size_t)(at - start));
    }
    strbuf_add(&scanner->text, "");
    while (scanner->text.length && scanner->text.data[scanner->text.length - 1] == ' ')
        scanner->text.data[--scanner->text.length] = '\0';
    /* A file that was converted twice ends its lines with CR CR LF. */
    size_t returns = end[0] != '\r' ? 0 : end[1] != '\r' ? 1 : 2;
    scanner->at = end[returns] == '\n' ? end + returns + 1 : end + (*end != '\0');
    scanner->lines_read++;
}

/* `5;note` has a comment. `вода; пар`, `Input #1` and the colour `#ff0000` have none. */
static bool starts_comment(const char *value, const char *at)
{
    if (!is_comment(at))
        return false;
    if (at == value)
        return *at == ';' || !at[1] || at[1] == ' ';
    const char *number_end = value + strspn(value, "0123456789+-.,");
    if (number_end + strspn(number_end, " ") == at)
        return true;
    return at[-1] == ' ' && !(*at == '#' && isdigit((unsigned char)at[1]));
}

static bool ends_value(const char *rest)
{
    rest += strspn(rest, " ");
    return !*rest || is_comment(rest);
}

/* The closing quote, if the value is in double quotes and each one within is written twice. */
static char *find_end_of_doubled(char *value)
{
    if (*value != '"')
        return NULL;
    char *end = strchr(value + 1, '"');
    while (end && end[1] == '"')
        end = strchr(end + 2, '"');
    return end && ends_value(end + 1) ? end : NULL;
}

static void undouble_quotes(char *text)
{
    char *out = text;
    for (; *text; text += *text == '"' ? 2 : 1)
        *out++ = *text;
    *out = '\0';
}

void ini_add_quoted(struct strbuf *out, const char *text)
{
    strbuf_add(out, "\"");
    for (; *text; text++)
        strbuf_add_bytes(out, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    strbuf_add(out, "\"");
}

/* True for "Тепло" | "Heat" and for "a", "b", where each part has quotes of its own. */
static bool has_quoted_parts(const char *value)
{
    const char *rest = *value == '"' ? strchr(value + 1, '"') : NULL;
    if (!rest)
        return false;
    rest += 1 + strspn(rest + 1, " ");
    return *rest == '|' || *rest == ',';
}

/* Returns the closing quote of a value that is quoted as a whole, and steps *value inside. */
static char *find_closing_quote(char **value)
{
    char *doubled_end = find_end_of_doubled(*value);
    if (doubled_end) {
        ++*value;
        return doubled_end;
    }
    if (has_quoted_parts(*value))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        size_t width = strlen(quotes[i][0]);
        if (strncmp(*value, quotes[i][0], width) != 0)
            continue;
        /* Double quotes may hold more of their kind. In 'a' + 'b' the single ones are not outer. */
        for (char *end = *value; (end = strstr(end + width, quotes[i][1]));) {
            if (ends_value(end + width)) {
                *value += width;
                return end;
            }
            if (**value == '\'')
                break;
        }
    }
    return NULL;
}

/* Returns where the value ends, and steps *value to where it starts. */
static char *find_value(char **value)
{
    *value += strspn(*value, " ");
    char *end = find_closing_quote(value);
    if (end)
        return end;
    for (end = *value; *end && !starts_comment(*value, end); end++) {
        bool opens = *end == '"' && (end == *value || strchr(" |,", end[-1]));
        char *closing = opens ? strchr(end + 1, '"') : NULL;
        end = closing ? closing : end;
    }
    while (end > *value && end[-1] == ' ')
        end--;
    return end;
}

/* A backslash at the end of a comment continues nothing. */
static bool goes_on(const struct ini_scanner *scanner)
{
    const struct strbuf *text = &scanner->text;
    if (!text->length || text->data[text->length - 1] != '\\' || is_comment(text->data))
        return false;
    char *value = strchr(text->data, '=');
    if (!value || !*scanner->at || text->length > INI_LINE_MAX)
        return false;
    value++;
    return *find_value(&value) == '\0';
}

static void scan_header(char *text, struct ini_line *line)
{
    char *end = strchr(text, ']');
    const char *rest = end ? end + 1 + strspn(end + 1, " ") : NULL;
    if (!rest || (*rest && !is_comment(rest))) {
        line->problem = _("a section header is written as [name], alone on its line");
        return;
    }
    *end = '\0';
    line->kind = INI_LINE_HEADER;
    line->name = text_trim(text + 1);
}

static void scan_entry(char *text, struct ini_line *line)
{
    /* The = inside key{k=1..3} does not end the key. */
    char *sign = text;
    for (bool braced = false; *sign && (braced || *sign != '='); sign++)
        braced = *sign == '{' || (braced && *sign != '}');
    if (!*sign || sign == text) {
        line->problem = _("expected name = value, a [section], or a comment that starts with ;");
        return;
    }
    char *value = sign + 1 + strspn(sign + 1, " ");
    bool doubled = find_end_of_doubled(value);
    char *end = find_value(&value);
    const char *comment = end + strcspn(end, ";#");
    comment += *comment != '\0';
    *end = '\0';
    if (doubled)
        undouble_quotes(value);
    *sign = '\0';
    char *key = text;
    char *key_end = find_closing_quote(&key);
    if (key_end)
        *key_end = '\0';
    *line = (struct ini_line){INI_LINE_ENTRY, line->number, text_trim(key), value, comment, NULL};
}

PRINTF_LIKE(3, 4)
static void refuse(struct ini_scanner *scanner, struct ini_line *line, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(scanner->problem, sizeof scanner->problem, format, args);
    va_end(args);
    line->kind = INI_LINE_BAD;
    line->problem = scanner->problem;
}

bool ini_line_next(struct ini_scanner *scanner, struct ini_line *line)
{
    struct strbuf *text = &scanner->text;
    do {
        if (!*scanner->at)
            return false;
        strbuf_clear(text);
        add_physical_line(scanner);
    } while (!text->length || is_comment(text->data));

    *line = (struct ini_line){
        .kind = INI_LINE_BAD, .number = scanner->lines_read, .value = "", .comment = ""};
    int pieces = 1;
    for (; pieces <= INI_PIECES_MAX && goes_on(scanner); pieces++) {
        text->data[--text->length] = '\0';
        add_physical_line(scanner);
    }
    if (text->length > INI_LINE_MAX)
        refuse(scanner, line, _("the line is longer than the limit of %d bytes"), INI_LINE_MAX);
    else if (pieces > INI_PIECES_MAX)
        refuse(scanner, line, _("the value goes on over more than %d lines"), INI_PIECES_MAX);
    else if (text->data[0] == '[')
        scan_header(text->data, line);
    else
        scan_entry(text->data, line);
    if (line->name && strlen(line->name) > INI_NAME_MAX)
        refuse(scanner, line, _("the name is longer than the limit of %d bytes"), INI_NAME_MAX);
    return true;
}
