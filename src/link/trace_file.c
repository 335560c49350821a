#include "link/trace_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/file.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

struct trace_file {
    FILE *file;
    char *path;
    _Atomic int failure; /* the errno of the first write that failed */
};

static void describe(struct strbuf *line, const struct trace_event *event)
{
    static const char marks[] = {
        [TRACE_SENT] = '>', [TRACE_RECEIVED] = '<', [TRACE_DISCARDED] = '?', [TRACE_NOTE] = '#'};
    strbuf_printf(line, "%7.3f %c ", (double)event->time_us / 1e6, marks[event->kind]);
    if (event->kind == TRACE_NOTE) {
        strbuf_add(line, event->note);
        return;
    }
    if (event->bytes)
        text_hex(line, event->bytes, event->count);
    else
        strbuf_printf(line, ngettext("%zu byte hidden", "%zu bytes hidden", event->count),
                      event->count);
    if (*event->note)
        strbuf_printf(line, "  (%s)", event->note);
}

void trace_format(const struct trace_event *event, char *out, size_t size)
{
    struct strbuf line = {0};
    describe(&line, event);
    text_copy(out, size, strbuf_text(&line));
    strbuf_free(&line);
}

static enum status fail_to_write(const char *path, int cause, struct error *error)
{
    return FAIL(error, STATUS_STORAGE,
                _("Cannot write the trace to %s: %s. Give --trace another file."), path,
                _(strerror(cause)));
}

enum status trace_file_open(struct trace_file **out, const char *path, struct error *error)
{
    *out = NULL;
    FILE *file = file_open(path, "w");
    if (!file)
        return fail_to_write(path, errno, error);
    *out = mem_alloc(1, sizeof **out);
    (*out)->file = file;
    (*out)->path = mem_strdup(path);
    return STATUS_OK;
}

void trace_file_add(struct trace_file *file, const struct trace_event *event)
{
    if (!file)
        return;
    struct strbuf line = {0};
    describe(&line, event);
    /* Flushed line by line, because a trace matters most when the program is killed. */
    bool failed = fprintf(file->file, "%s\n", strbuf_text(&line)) < 0 || fflush(file->file) != 0;
    if (failed && file->failure == 0)
        file->failure = errno;
    strbuf_free(&line);
}

enum status trace_file_close(struct trace_file *file, struct error *error)
{
    if (!file)
        return STATUS_OK;
    if (fclose(file->file) != 0 && file->failure == 0)
        file->failure = errno;
    enum status status =
        file->failure ? fail_to_write(file->path, file->failure, error) : STATUS_OK;
    free(file->path);
    free(file);
    return status;
}
