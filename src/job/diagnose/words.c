/* A diagnosis in words, and as JSON. */
#include <math.h>
#include <stdlib.h>

#include "export/json.h"
#include "job/diagnose/parts.h"
#include "util/local.h"

json_t *diagnose_json(const struct diagnosis *diagnosis)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < diagnosis->count; i++) {
        const struct episode *episode = &diagnosis->episodes[i];
        char *message = episode_message(episode);
        json_t *row = json_add_object(rows);
        json_set_text(row, "id", episode_id(episode->kind));
        json_set_text(row, "severity", gravity_name(episode->gravity));
        json_object_set_new(row, "system",
                            episode->system ? json_integer(episode->system) : json_null());
        json_object_set_new(row, "start", json_from_time(episode->start));
        json_object_set_new(row, "end", json_from_time(episode->end));
        json_set_text(row, "message", message);
        json_object_set_new(row, "effect_gj",
                            isfinite(episode->effect_gj)
                                ? json_from_number(round(episode->effect_gj * 1000) / 1000)
                                : json_null());
        free(message);
    }
    return rows;
}

char *diagnose_heading(const struct diagnose_result *result)
{
    int64_t start, end;
    diagnose_extent(result, &start, &end);
    return mem_printf("%s, %s – %s", result->subject, local_minute(start).text,
                      local_minute(end).text);
}

char *diagnose_name(const struct diagnose_result *result, const struct episode *episode)
{
    if (result->count == 1 || !episode->system)
        return mem_strdup(episode_title(episode->kind));
    return mem_printf(_("%s, system %d"), episode_title(episode->kind), episode->system);
}

char *diagnose_verdict(const struct diagnosis *diagnosis)
{
    size_t errors = diagnosis_count(diagnosis, GRAVITY_ERROR);
    size_t warnings = diagnosis_count(diagnosis, GRAVITY_WARNING);
    return errors + warnings ? mem_printf(_("Errors: %zu. Warnings: %zu."), errors, warnings)
                             : mem_strdup(_("No fault was found in these records."));
}
