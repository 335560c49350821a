/* A meter that takes its time over a write or a command. */
#include <stdlib.h>
#include <string.h>

#include "sim/meter/meter.h"
#include "util/number.h"

#define DURATION_MAX_MS 3600000

static enum status parse_duration(const char *text, int64_t *out_us, struct error *error)
{
    long long duration_ms;
    if (!number_parse_int(text, 0, DURATION_MAX_MS, &duration_ms))
        return FAIL(error, STATUS_INVALID, _("\"%s\" is not a count of milliseconds."), text);
    *out_us = duration_ms * INT64_C(1000);
    return STATUS_OK;
}

static void become_busy(struct sim_meter *meter, int64_t duration_us)
{
    int64_t *until_us =
        meter->face->has_standard_exceptions ? &meter->busy_until_us : &meter->silent_until_us;
    if (*until_us < meter->now_us + duration_us)
        *until_us = meter->now_us + duration_us;
}

enum status sim_order_lag(struct sim_meter *meter, const char *text, struct error *error)
{
    return parse_duration(text, &meter->lag_us, error);
}

enum status sim_order_busy(struct sim_meter *meter, const char *text, struct error *error)
{
    int64_t duration_us;
    TRY(parse_duration(text, &duration_us, error));
    become_busy(meter, duration_us);
    return STATUS_OK;
}

enum status sim_order_busy_after_write(struct sim_meter *meter, const char *text,
                                       struct error *error)
{
    return parse_duration(text, &meter->busy_after_write_us, error);
}

enum status sim_order_accept(struct sim_meter *meter, const char *text, struct error *error)
{
    if (!meter->face->has_standard_exceptions)
        return FAIL(error, STATUS_INVALID, _("The %s has no reply that means \"accepted\"."),
                    meter->model->info.name);
    if (strcmp(text, "on") != 0 && strcmp(text, "off") != 0)
        return FAIL(error, STATUS_INVALID, _("Write accept=on or accept=off."));
    meter->accepts = strcmp(text, "on") == 0;
    return STATUS_OK;
}

static void carry_out(struct sim_meter *meter, const struct sim_task *task)
{
    if (task->command)
        sim_meter_carry_out(meter, task->command, &task->argument);
    else
        sim_meter_commit(meter, task->changes, task->change_count);
}

void sim_meter_undertake(struct sim_meter *meter, struct sim_task task)
{
    meter->tasks_taken++;
    if (meter->busy_after_write_us)
        become_busy(meter, meter->busy_after_write_us);
    if (!meter->lag_us && !meter->task_count) {
        carry_out(meter, &task);
        return;
    }
    struct sim_change *kept = mem_alloc(task.change_count, sizeof *kept);
    for (size_t i = 0; i < task.change_count; i++)
        kept[i] = task.changes[i];
    task.changes = kept;
    task.due_us = meter->now_us + meter->lag_us;
    meter->tasks = mem_grow(meter->tasks, meter->task_count, sizeof task);
    meter->tasks[meter->task_count++] = task;
}

void sim_meter_catch_up(struct sim_meter *meter, int64_t now_us)
{
    while (meter->task_count && meter->tasks->due_us <= now_us) {
        struct sim_task task = *meter->tasks;
        memmove(meter->tasks, meter->tasks + 1, --meter->task_count * sizeof task);
        sim_meter_measure(meter, task.due_us);
        carry_out(meter, &task);
        free((void *)task.changes);
    }
}

void sim_meter_drop_tasks(struct sim_meter *meter)
{
    for (size_t i = 0; i < meter->task_count; i++)
        free((void *)meter->tasks[i].changes);
    free(meter->tasks);
}
