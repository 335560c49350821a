/* Reads of settings that count as a visit: they are checked against the last one, and stored. */

#include "job/visit/visit.h"

/* A total that the meter withholds is no reason to give up its settings. */
static enum status read_all(struct session *session, struct error *error)
{
    struct param_list params = {0};
    visit_list_params(session, &params);
    enum status status = snapshot_read_whole(session, &params, error);
    size_t withheld = 0;
    for (size_t i = 0; i < params.count; i++) {
        const struct param *param = params.items[i];
        if ((snapshot_keeps(param) || param == session->model->serial) &&
            values_state(session->values, param) == STATE_ABSENT)
            params.items[withheld++] = param;
    }
    params.count = withheld;
    if (status == STATUS_REFUSED)
        status = withheld ? session_read(session, &params, error) : STATUS_OK;
    param_list_free(&params);
    return status;
}

enum status visit_take_snapshot(struct snapshot **out, struct session *session, struct error *error)
{
    *out = NULL;
    enum status status = read_all(session, error);
    if (status == STATUS_REFUSED)
        error_append(error, _("A snapshot must hold every setting, so none was made. The command "
                              "get shows what the meter does give."));
    TRY(status);
    TRY(visit_check_same_meter(session, error));
    visit_tell(session);
    *out = snapshot_of_session(session);
    return STATUS_OK;
}

static enum status read_named(struct session *session, const struct snapshot_file *file,
                              struct error *error)
{
    struct param_list params = {0};
    for (size_t i = 0; i < file->line_count; i++) {
        const struct param *param = file->lines[i].param;
        if (!param || (param->tags & TAG_SECRET))
            continue;
        param_list_add(&params, param);
        for (size_t k = 0; k < param->checked_with.count; k++)
            param_list_add(&params, param->checked_with.items[k]);
    }
    if (session->model->serial)
        param_list_add(&params, session->model->serial);
    for (size_t i = 0; i < session->model->level_needs.count; i++)
        param_list_add(&params, session->model->level_needs.items[i]);
    enum status status = session_read_available(session, &params, error);
    if (status == STATUS_OK)
        status = visit_check_same_meter(session, error);
    /* A stored read that is being compared or applied has to be there the next time too. */
    if (status == STATUS_OK && !file->recalled && visit_is_covered(session, &params))
        visit_tell(session);
    param_list_free(&params);
    return status;
}

enum status visit_bind_file(struct snapshot **out, struct session *session,
                            struct snapshot_file *file, struct error *error)
{
    return snapshot_bind_to_meter(out, session, file, read_named, error);
}

enum status visit_compare_file(struct differences *out, struct session *session,
                               struct snapshot_file *file, struct error *error)
{
    struct snapshot *snapshot = NULL;
    enum status status = visit_bind_file(&snapshot, session, file, error);
    if (status == STATUS_OK)
        status = snapshot_file_report(snapshot->file, session->env, error);
    if (status == STATUS_OK)
        compare_with_meter(out, snapshot, session->values);
    snapshot_free(snapshot);
    return status;
}
