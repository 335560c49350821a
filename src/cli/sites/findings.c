#include "cli/sites/findings.h"

#include "export/json.h"

struct routine_request routine_request_of(const struct args *args)
{
    return (struct routine_request){.month = args_value(args, OPTION_MONTH),
                                    .report_day = args_value(args, OPTION_REPORT_DAY),
                                    .hourly = args_has(args, OPTION_HOURLY)};
}

void json_set_result(json_t *object, const struct routine_result *result)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < result->finding_count; i++) {
        const struct routine_finding *finding = &result->findings[i];
        json_t *item = json_add_object(findings);
        json_set_text(item, "id", finding->id);
        json_set_text(item, "severity", gravity_name(finding->gravity));
        json_object_set_new(item, "system",
                            finding->system ? json_integer(finding->system) : json_null());
        json_object_set_new(item, "start",
                            finding->start ? json_from_time(finding->start) : json_null());
        json_object_set_new(item, "end", finding->end ? json_from_time(finding->end) : json_null());
        json_set_text(item, "message", finding->message);
    }
    json_object_set_new(object, "new_records", json_integer((json_int_t)result->new_records));
    json_object_set_new(object, "clock_offset_s",
                        result->clock.known ? json_from_number(result->clock.offset_s)
                                            : json_null());
    json_object_set_new(object, "findings", findings);
}
