#include "export/json.h"

#include <math.h>

#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define EXACT_INTEGER_MAX 9007199254740992.0 /* 2^53 */

json_t *json_from_text(const char *text)
{
    if (!text)
        return json_null();
    json_t *string = json_string(text);
    if (string)
        return string;
    struct strbuf valid = {0};
    for (uint32_t code = text_next(&text); code; code = text_next(&text)) {
        char bytes[5];
        strbuf_add_bytes(&valid, bytes, text_encode_char(code, bytes));
    }
    string = json_string(strbuf_text(&valid));
    strbuf_free(&valid);
    return string;
}

json_t *json_from_number(double number)
{
    if (!isfinite(number))
        return json_null();
    if (number == floor(number) && fabs(number) <= EXACT_INTEGER_MAX)
        return json_integer((json_int_t)number);
    return json_real(number);
}

json_t *json_from_time(int64_t time)
{
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, time, 'T');
    return json_string(text);
}

json_t *json_from_value(const struct param *param, const struct value *value)
{
    if (value->kind == VALUE_NONE)
        return json_null();
    if (value->kind == VALUE_TEXT)
        return json_from_text(value->text);
    if (param && param->kind == KIND_TIME)
        return json_from_time((int64_t)value->number);
    return json_from_number(value->number);
}

json_t *json_from_archive(const struct archive *archive)
{
    json_t *object = json_object(), *aliases = json_array(), *fields = json_array();
    for (size_t i = 0; i < archive->alias_count; i++)
        json_array_append_new(aliases, json_from_text(archive->aliases[i]));
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *field = &archive->layout->params[i];
        if (archive->fields[i].hidden)
            continue;
        json_t *item = json_add_object(fields);
        json_set_text(item, "name", field->name);
        json_set_text(item, "label", phrase_text(field->label));
        json_set_text(item, "unit", field->unit.en);
        json_object_set_new(item, "total", json_boolean(field->tags & TAG_TOTAL));
    }
    json_set_text(object, "name", archive->name);
    json_set_text(object, "label", phrase_text(archive->label));
    json_set_text(object, "period", period_name(archive->period));
    json_object_set_new(object, "capacity", json_integer((json_int_t)archive->capacity));
    json_object_set_new(object, "aliases", aliases);
    json_object_set_new(object, "fields", fields);
    return object;
}

json_t *json_add_object(json_t *array)
{
    json_t *object = json_object();
    json_array_append_new(array, object);
    return object;
}

void json_set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_from_text(text));
}

/* Jansson prints all the reals of a document to one precision, which either turns 0.1 into
 * 0.10000000000000001 or cuts a total short. So we walk the containers and print reals ourselves.
 */
static void write_node(FILE *file, json_t *node, int depth, bool one_line);

static void start_member(FILE *file, size_t index, int depth, bool one_line)
{
    if (index > 0)
        fputs(one_line ? ", " : ",", file);
    if (!one_line)
        fprintf(file, "\n%*s", 2 * depth, "");
}

/* A call of Jansson costs more than most texts do, and only few need escapes. */
static void write_text(FILE *file, const char *text)
{
    const char *at = text;
    while ((unsigned char)*at >= ' ' && *at != '"' && *at != '\\')
        at++;
    if (*at) {
        json_t *string = json_string(text);
        json_dumpf(string, file, JSON_ENCODE_ANY);
        json_decref(string);
        return;
    }
    fputc('"', file);
    fputs(text, file);
    fputc('"', file);
}

static void write_array(FILE *file, json_t *array, int depth, bool one_line)
{
    fputc('[', file);
    for (size_t i = 0; i < json_array_size(array); i++) {
        start_member(file, i, depth + 1, one_line);
        write_node(file, json_array_get(array, i), depth + 1, true);
    }
    start_member(file, 0, depth, one_line || json_array_size(array) == 0);
    fputc(']', file);
}

static void write_object(FILE *file, json_t *object, int depth, bool one_line)
{
    size_t count = 0;
    fputc('{', file);
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        start_member(file, count++, depth + 1, one_line);
        write_text(file, json_object_iter_key(at));
        fputs(": ", file);
        write_node(file, json_object_iter_value(at), depth + 1, one_line);
    }
    start_member(file, 0, depth, one_line || count == 0);
    fputc('}', file);
}

/* Each item of an array takes one line, which suits both the eye and grep. */
static void write_node(FILE *file, json_t *node, int depth, bool one_line)
{
    if (json_is_array(node)) {
        write_array(file, node, depth, one_line);
    } else if (json_is_object(node)) {
        write_object(file, node, depth, one_line);
    } else if (json_is_string(node)) {
        write_text(file, json_string_value(node));
    } else if (json_is_null(node)) {
        fputs("null", file);
    } else if (json_is_real(node)) {
        char text[NUMBER_TEXT_MAX];
        number_format(text, json_real_value(node));
        fputs(text, file);
    } else {
        json_dumpf(node, file, JSON_ENCODE_ANY);
    }
}

void json_write(FILE *file, json_t *document)
{
    write_node(file, document, 0, false);
    fputc('\n', file);
}

void json_write_line(FILE *file, json_t *node)
{
    write_node(file, node, 0, true);
}
