/* The part of conf/ini.h that gathers the errors of a file. */
#include "conf/ini.h"

#include <string.h>

#define PROBLEMS_MAX 20
#define LAST_WORD_ROOM 256 /* for the line that says that there are more */

static bool is_listed(const char *list, const char *message)
{
    const char *place_end = strstr(message, ": ");
    size_t length = place_end ? (size_t)(place_end - message) + strlen(": ") : strlen(message);
    for (const char *line = list; *line; line += *line == '\n') {
        if (strncmp(line, message, length) == 0)
            return true;
        line = line + strcspn(line, "\n");
    }
    return false;
}

bool ini_problems_add(struct ini_problems *problems, const char *message)
{
    struct error *list = &problems->list;
    if (problems->count > PROBLEMS_MAX || is_listed(list->message, message))
        return problems->count <= PROBLEMS_MAX;
    bool fits = strlen(list->message) + strlen(message) + LAST_WORD_ROOM < sizeof list->message;
    if (problems->count == 0 || (fits && problems->count < PROBLEMS_MAX)) {
        error_append(list, "%s", message);
        problems->count++;
        return true;
    }
    error_append(list,
                 _("There are more errors. Correct these, or check that it is the right file."));
    problems->count = PROBLEMS_MAX + 1;
    return false;
}

enum status ini_problems_report(const struct ini_problems *problems, struct error *error)
{
    return problems->count ? FAIL(error, STATUS_INVALID, "%s", problems->list.message) : STATUS_OK;
}
