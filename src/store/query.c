#include "store/database.h"
#include "util/text.h"

struct query query_begin(sqlite3 *db, const char *sql)
{
    struct query query = {0};
    query.code = sqlite3_prepare_v2(db, sql, -1, &query.statement, NULL);
    return query;
}

void query_bind_int(struct query *query, int64_t number)
{
    if (query->code == SQLITE_OK)
        query->code = sqlite3_bind_int64(query->statement, ++query->bound, number);
}

void query_bind_text(struct query *query, const char *text)
{
    if (query->code != SQLITE_OK)
        return;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): SQLITE_TRANSIENT is such a cast.
    query->code = sqlite3_bind_text(query->statement, ++query->bound, text, -1, SQLITE_TRANSIENT);
}

void query_bind_value(struct query *query, const struct value *value)
{
    if (value->kind != VALUE_NUMBER)
        query_bind_text(query, value->kind == VALUE_TEXT ? value->text : NULL);
    else if (query->code == SQLITE_OK)
        query->code = sqlite3_bind_double(query->statement, ++query->bound, value->number);
}

void query_bind_blob(struct query *query, const uint8_t *bytes, size_t size)
{
    if (query->code != SQLITE_OK)
        return;
    // NOLINTNEXTLINE(performance-no-int-to-ptr): SQLITE_TRANSIENT is such a cast.
    query->code =
        sqlite3_bind_blob(query->statement, ++query->bound, bytes, (int)size, SQLITE_TRANSIENT);
}

void query_bind_meter(struct query *query, const struct meter_key *meter)
{
    query_bind_text(query, meter->model);
    query_bind_text(query, meter->serial);
    query_bind_int(query, meter->origin);
}

bool query_step(struct query *query)
{
    if (query->code != SQLITE_OK)
        return false;
    int code = sqlite3_step(query->statement);
    query->column = 0;
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        query->code = code;
    return code == SQLITE_ROW;
}

int64_t query_int(struct query *query)
{
    return sqlite3_column_int64(query->statement, query->column++);
}

const char *query_text(struct query *query)
{
    const unsigned char *text = sqlite3_column_text(query->statement, query->column++);
    return text ? (const char *)text : "";
}

const char *query_keep_text(struct query *query, struct arena *arena)
{
    char *text = arena_strdup(arena, query_text(query));
    text_sanitize(text);
    return text;
}

struct value query_value(struct query *query)
{
    int type = sqlite3_column_type(query->statement, query->column);
    if (type == SQLITE_TEXT)
        return value_text(query_text(query));
    double number = sqlite3_column_double(query->statement, query->column++);
    return type == SQLITE_FLOAT || type == SQLITE_INTEGER ? value_number(number) : value_none();
}

const uint8_t *query_blob(struct query *query, size_t *size)
{
    const uint8_t *bytes = sqlite3_column_blob(query->statement, query->column);
    *size = (size_t)sqlite3_column_bytes(query->statement, query->column++);
    return bytes;
}

int query_end(struct query *query)
{
    sqlite3_finalize(query->statement);
    query->statement = NULL;
    return query->code;
}

int query_run(struct query *query)
{
    query_step(query);
    return query_end(query);
}
