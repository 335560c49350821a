/* Whether an archive was cleared. The meter goes on recording, so it need not be empty. */
#include <math.h>

#include "job/archive/archive.h"
#include "job/command/parts.h"

/* More than a meter writes while we wait for it. */
#define RECORDS_LOOKED_AT 4

static size_t written_at_column(const struct records *records)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns), found = 0;
    for (size_t i = 0; i < count; i++)
        if (columns[i].role == COLUMN_TIME || columns[i].role == COLUMN_END)
            found = i;
    return found;
}

/* The command may reset the clock too, so a new record bears a time that follows the old reading,
 * or one that leads up to the present reading. */
static bool is_since_command(double time, const struct value *before, const struct value *now,
                             double elapsed_s)
{
    return (before->kind == VALUE_NUMBER && time >= before->number &&
            time <= before->number + elapsed_s + 1) ||
           (now->kind == VALUE_NUMBER && time >= now->number - elapsed_s &&
            time <= now->number + 1);
}

static bool are_all_new(struct records *records, const struct write_single *single)
{
    const struct session *session = single->session;
    struct value before = values_get(single->plan->before, session->model->clock);
    struct value now = values_get(session->values, session->model->clock);
    /* A backup waits for any record that is due, so after one, older records end at the moment of
     * sending. */
    int64_t checked_us = single->plan->checked_us;
    int64_t since_us = single->plan->backed_up ? single->sent_us : checked_us;
    before.number += floor((double)(since_us - checked_us) / 1e6);
    double elapsed_s = (double)(link_now_us(session->link) - since_us) / 1e6 + 1;
    size_t column = written_at_column(records);
    for (size_t i = 0; i < records_count(records); i++) {
        const struct export_cell *time = &records_row(records, i)[column];
        if (time->kind != CELL_TIME || !is_since_command(time->number, &before, &now, elapsed_s))
            return false;
    }
    return records_count(records) > 0 && records_count(records) < RECORDS_LOOKED_AT;
}

static enum status holds_only_new(struct write_single *single, const struct archive *archive,
                                  bool *only_new, struct error *error)
{
    struct session *session = single->session;
    const struct param *clock = session->model->clock;
    if (!clock)
        return STATUS_OK;
    struct records *records = NULL;
    enum status status = archive_read(
        session, archive, &(struct archive_range){.last = RECORDS_LOOKED_AT}, &records, error);
    if (records)
        status = session_read_available(session, &(struct param_list){&clock, 1}, error);
    if (records && status == STATUS_OK)
        *only_new = are_all_new(records, single);
    records_free(records);
    return status;
}

enum status command_archive_is_cleared(struct write_single *single, const struct archive *archive,
                                       bool *cleared, struct error *error)
{
    bool present = false;
    enum status status = archive_is_present(single->session, archive, &present, error);
    *cleared = !present;
    if (status == STATUS_OK && present)
        status = archive_is_empty(single->session, archive, cleared, error);
    return status == STATUS_OK && !*cleared ? holds_only_new(single, archive, cleared, error)
                                            : status;
}
