#include "tui/kit/typed_path.h"

#include <stdio.h>
#include <string.h>

#include "os/file.h"
#include "os/paths.h"
#include "util/i18n.h"
#include "util/text.h"

enum status typed_path(char out[EDITOR_TEXT_MAX], const char *typed, struct error *error)
{
    char copy[EDITOR_TEXT_MAX];
    text_copy(copy, sizeof copy, typed);
    const char *path = text_trim(copy);
    const char *home = strncmp(path, "~/", 2) == 0 ? paths_home() : NULL;
    if (snprintf(out, EDITOR_TEXT_MAX, "%s%s", home ? home : "", home ? path + 1 : path) >=
        EDITOR_TEXT_MAX)
        return FAIL(error, STATUS_INVALID, _("That name is too long."));
    return *path ? STATUS_OK : FAIL(error, STATUS_INVALID, _("Type the name of a file."));
}

enum status typed_path_may_replace(const char *path, char warned_of[EDITOR_TEXT_MAX],
                                   struct error *error)
{
    if (!file_exists(path) || strcmp(warned_of, path) == 0)
        return STATUS_OK;
    text_copy(warned_of, EDITOR_TEXT_MAX, path);
    return FAIL(error, STATUS_DENIED, _("That file exists. Press Enter again to replace it."));
}
