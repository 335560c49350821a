#include "os/file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/atomic_file.h"
#include "os/system.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/strbuf.h"

static enum status cannot_read(const char *path, int cause, struct error *error)
{
    return FAIL(error, STATUS_INVALID, _("Cannot read %s: %s. Check the name and its permissions."),
                path, _(strerror(cause)));
}

enum status file_read(const char *path, size_t limit, uint8_t **bytes, size_t *count,
                      struct error *error)
{
    FILE *file = file_open(path, "r");
    if (!file)
        return cannot_read(path, errno, error);
    struct strbuf content = {0};
    char block[16384];
    while (content.length <= limit && !feof(file) && !ferror(file))
        strbuf_add_bytes(&content, block, fread(block, 1, sizeof block, file));
    enum status status = ferror(file) ? cannot_read(path, errno, error) : STATUS_OK;
    fclose(file);
    if (status == STATUS_OK && content.length > limit)
        status = FAIL(error, STATUS_INVALID,
                      _("%s is larger than the limit of %zu KiB. Check that it is the right file."),
                      path, limit >> 10);
    if (status != STATUS_OK) {
        strbuf_free(&content);
        return status;
    }
    *count = content.length;
    *bytes = (uint8_t *)strbuf_take(&content);
    return STATUS_OK;
}

enum status file_make_parents(const char *path, struct error *error)
{
    char *folder = mem_strdup(path);
    for (char *at = folder; (at = strchr(at, '/')); at++) {
        *at = '\0';
        if (*folder && !system_make_folder(folder)) {
            error_format(error, _("Cannot create the folder %s: %s."), folder, _(strerror(errno)));
            free(folder);
            return STATUS_STORAGE;
        }
        *at = '/';
    }
    free(folder);
    return STATUS_OK;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

size_t file_list(struct arena *arena, const char *folder, const char ***names)
{
    *names = NULL;
    size_t count = folder ? system_list_folder(arena, folder, names) : 0;
    if (count > 1)
        qsort(*names, count, sizeof **names, compare_names);
    return count;
}

bool file_same(const char *left, const char *right)
{
    char names[2][64];
    return file_identity(left, names[0], sizeof names[0]) &&
           file_identity(right, names[1], sizeof names[1]) && strcmp(names[0], names[1]) == 0;
}

void atomic_file_discard(struct atomic_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->named)
        remove(file->draft_path);
    free(file->draft_path);
    free(file->path);
    *file = (struct atomic_file){0};
}

enum status atomic_file_write(const char *path, const char *text, struct error *error)
{
    struct atomic_file file;
    TRY(atomic_file_open(&file, path, error));
    fputs(text, file.stream);
    return atomic_file_commit(&file, error);
}
