/* The files of a visit, and their names. */
#include <stdlib.h>
#include <string.h>

#include "job/routine/parts.h"
#include "job/snapshot/snapshot.h"
#include "os/atomic_file.h"
#include "os/file.h"
#include "util/text.h"
#include "util/walltime.h"

#define NAME_BYTES_MAX 160 /* of the 255 that a file's name may have */

static uint32_t fingerprint(const char *text)
{
    uint32_t hash = 2166136261U; /* FNV-1a */
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * 16777619U;
    return hash;
}

char *routine_file_name(const char *text)
{
    char name[NAME_BYTES_MAX];
    text_copy(name, sizeof name, text);
    text_sanitize(name);
    for (char *at = name; *at; at++)
        if (strchr("/\\:*?\"<>|", *at) || (at[0] == '.' && at[1] == '.'))
            *at = '_';
    return strcmp(name, text) == 0 ? mem_strdup(name)
                                   : mem_printf("%s~%08x", name, (unsigned)fingerprint(text));
}

char *routine_act_name(const struct routine *routine, const struct session *session)
{
    char day[WALLTIME_TEXT_MAX];
    walltime_format(day, routine->time, 'T');
    const char *site = routine->card->values[CARD_NAME];
    char *meter = mem_printf("%s%s%s", session->model->info.name, *session->serial ? "-" : "",
                             session->serial);
    char *part = routine_file_name(*site ? site : meter);
    char *name = mem_printf("%.10s %s.html", day, part);
    free(part);
    free(meter);
    return name;
}

enum status routine_write_statement(struct routine *routine, const struct job_env *env,
                                    const char *stem, struct error *error)
{
    static const char *const extensions[COUNT_OF(routine->pages)] = {".html", ".xlsx"};
    struct card_words date;
    struct statement_head head = statement_head_of(routine->card, &date);
    if (routine->no_statement) {
        job_notice(env, _("There is no statement. %s"), routine->no_statement);
        return STATUS_OK;
    }
    for (size_t i = 0; i < COUNT_OF(extensions); i++) {
        char *name = mem_printf("%s%s", stem, extensions[i]);
        const char *path = arena_strdup(&routine->holder.arena, name);
        free(name);
        TRY(statement_write(&routine->statement, &head, env, path, false, error));
        routine->pages[i] = path;
    }
    return STATUS_OK;
}

enum status routine_write_papers(struct routine *routine, const struct session *session,
                                 const char *path, struct error *error)
{
    TRY(snapshot_keep_replaced(session->env, path, error));
    char *page = act_compose(routine, session);
    enum status status = atomic_file_write(path, page, error);
    free(page);
    /* Nothing can stand beside a device or a pipe. */
    if (status != STATUS_OK || file_size(path) < 0)
        return status;
    const char *dot = strrchr(file_base_name(path), '.');
    char *stem = mem_printf("%.*s-%s-%s", (int)(dot ? (size_t)(dot - path) : strlen(path)), path,
                            _("statement"), routine->month_name);
    status = routine_write_statement(routine, session->env, stem, error);
    free(stem);
    return status;
}
