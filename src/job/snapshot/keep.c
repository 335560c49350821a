/* A snapshot may be the only copy of a meter's settings, so no output simply replaces one. */
#include <stdlib.h>
#include <string.h>

#include "job/snapshot/snapshot.h"
#include "os/file.h"
#include "os/paths.h"
#include "util/text.h"

/* One with a mistake in it counts too. */
static bool is_snapshot(const char *path, const char *text)
{
    struct ini ini = {0};
    bool found = paths_ini_stem(file_base_name(path)) || text_contains(text, "[snapshot]") ||
                 (ini_load_text(&ini, path, text, &(struct error){""}) == STATUS_OK &&
                  ini.section_count && ini.sections->entry_count);
    ini_free(&ini);
    return found;
}

enum status snapshot_keep_replaced(const struct job_env *env, const char *path, struct error *error)
{
    char *text = NULL, *kept = NULL;
    if (!path || file_size(path) <= 0 || ini_read_text(path, &text, NULL) != STATUS_OK ||
        !is_snapshot(path, text)) {
        free(text);
        return STATUS_OK;
    }
    const char *base = file_base_name(path);
    size_t stem = paths_ini_stem(base);
    char *name = mem_printf("replaced-%.*s.ini", (int)(stem ? stem : strlen(base)), base);
    enum status status = snapshot_put_text_away(name, text, &kept, error);
    if (status == STATUS_OK)
        job_notice(env, _("The snapshot that %s held is kept as %s."), path, kept);
    else
        error_append(error,
                     _("%s holds a snapshot, which could not be kept, so it was not replaced. "
                       "Choose another name."),
                     path);
    free(name);
    free(kept);
    free(text);
    return status;
}
