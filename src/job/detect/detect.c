#include "job/detect/detect.h"

#include <stdlib.h>
#include <string.h>

#include "driver/registry/registry.h"
#include "job/detect/search.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

#define LATE_MARGIN_MS 500

/* Marks "7" or "1-31". */
static bool mark_range(char *range, bool wanted[UINT8_MAX + 1], bool alone[UINT8_MAX + 1])
{
    char *first_text = str_field(&range, "-");
    long long first, last;
    if (!number_parse_int(text_trim(first_text), 0, UINT8_MAX, &first) ||
        !number_parse_int(text_trim(range ? range : first_text), first, UINT8_MAX, &last))
        return false;
    for (long long address = first; address <= last; address++)
        wanted[address] = true;
    alone[first] |= !range;
    return true;
}

bool detect_parse_addresses(const char *text, struct addresses *out)
{
    bool wanted[COUNT_OF(out->items)] = {0};
    bool good = true;
    *out = (struct addresses){0};
    char *copy = mem_strdup(text);
    for (char *rest = copy; rest && good;)
        good = mark_range(str_field(&rest, ","), wanted, out->alone);
    free(copy);
    for (int address = 0; address <= UINT8_MAX && good; address++)
        if (wanted[address])
            out->items[out->count++] = address;
    return good;
}

bool detect_has_address(const struct addresses *addresses, int address)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (addresses->items[i] == address)
            return true;
    return false;
}

static void recall(const struct search *search, struct probe_request *request)
{
    char model[64];
    if (!store_recall_route(search->env->store, search->line->stable_port, model, sizeof model,
                            &request->remembered_route))
        return;
    for (size_t i = 0; i < request->model_count; i++)
        if (strcmp(request->models[i]->name, model) == 0)
            request->remembered_model = request->models[i];
}

struct probe_list search_list_probes(const struct search *search, enum stream_kind kind)
{
    const struct catalog *catalog = search->env->catalog;
    const struct model_info **models = mem_alloc(catalog_count(catalog), sizeof *models);
    struct probe_request request = {
        .models = models,
        .target = search->target,
        .kind = kind,
        .home = search->survey ? search->survey->home : NULL,
        .addresses = search->addresses,
        .address_count = search->address_count,
    };
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        if (driver_find(info->driver) && (!search->named || info == search->named))
            models[request.model_count++] = info;
    }
    recall(search, &request);
    struct probe_list list = probes_build(&request);
    free(models);
    return list;
}

/* A pty drops parity, and real receivers forgive stop bits, so a device may answer twice. */
static bool is_listed(const struct findings *findings, const struct finding *fresh)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *known = &findings->items[i];
        if (known->route.address == fresh->route.address &&
            known->route.framing == fresh->route.framing &&
            strcmp(known->identity.ident, fresh->identity.ident) == 0)
            return true;
    }
    return false;
}

static enum status take_answer(struct search *search, const struct route *route,
                               const struct identity *identity, struct error *error)
{
    struct findings *findings = &search->log.findings;
    struct finding finding = {*identity, .route = *route, .origin = search->line->origin,
                              .networked = search->log.kind != STREAM_SERIAL};
    text_copy(finding.port, sizeof finding.port, search->log.port);
    if (identity->any_address)
        finding.route.address = 0;
    if (is_listed(findings, &finding))
        return STATUS_OK;
    if (search->advised && identity->info)
        job_notice(search->env, "%s", "");
    if (identity->any_address)
        job_notice(search->env,
                   _("The %s is set to address 0, so it answers every address and spoils the "
                     "replies of any other meter. Give it an address of its own."),
                   identity_text(identity));
    findings->items = mem_grow(findings->items, findings->count, sizeof finding);
    findings->items[findings->count++] = finding;
    if (search->survey && search->survey->found)
        search->survey->found(search->survey->context, &finding);
    if (!identity->info && identity->gave_name && !search->addresses)
        search->log.cut_short = !search->target->keep_looking;
    if (!identity->info || search->addresses)
        return STATUS_OK;
    if (search->named && identity->info != search->named)
        return FAIL(error, STATUS_CHANGED,
                    _("The meter at address %d is a %s (%s), not the %s (%s) that was asked for. "
                      "Leave out --model, or give the other meter's --address."),
                    route->address, identity_text(identity), identity->info->name,
                    phrase_text(search->named->title), search->named->name);
    search->meter = &findings->items[findings->count - 1];
    return STATUS_OK;
}

/* `next` is the first probe of the list that is still to come. Silence is no failure. */
static enum status try_probe(struct search *search, struct probe_list *list, size_t next,
                             const struct probe *probe, struct error *error)
{
    struct identity identity;
    enum status status = search_send(search, probe, &identity, error);
    /* A meter that was asked at address 0 may have told its own. */
    struct route route = probe->route;
    route.address = link_route(search->link).address;
    if (status == STATUS_OK)
        status = take_answer(search, &route, &identity, error);
    if (status == STATUS_OK && !probe->in_use && (search->addresses || search->log.cut_short))
        probes_favour(list, next, probe);
    return status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME ? STATUS_OK : status;
}

/* Behind a slow link a reply comes when the search has moved on, so its probe is sent again. */
static enum status follow_late_replies(struct search *search, struct probe_list *list, size_t next,
                                       struct error *error)
{
    enum status status = STATUS_OK;
    struct route late;
    int delay_ms = 0;
    while (status == STATUS_OK && !search->meter &&
           link_take_late_route(search->link, &late, &delay_ms)) {
        size_t known = search->log.findings.count;
        const struct probe *suspect = NULL;
        while (status == STATUS_OK && search->log.findings.count == known &&
               !search_is_taken(search, &late) &&
               (suspect = probes_take_suspect(list, next, &late))) {
            struct probe probe = *suspect;
            /* A network's delay varies, and there a wrong guess of the rate costs no wait. */
            int wait_ms = probe.networked ? 2 * delay_ms : delay_ms + LATE_MARGIN_MS;
            probe.patient_ms = wait_ms > probe.patient_ms ? wait_ms : probe.patient_ms;
            probe.timing = (struct link_timing){probe.patient_ms, 1};
            probe.pass = PASS_PATIENT;
            search_report(search, list, next - 1, &probe);
            status = try_probe(search, list, next, &probe, error);
        }
    }
    return status;
}

static enum status run_probes(struct search *search, struct probe_list *list, struct error *error)
{
    for (size_t i = 0; i < list->count && !search->meter; i++) {
        const struct probe *probe = &list->items[i];
        if (!search_wants(search, probe))
            continue;
        search_advise(search, probe);
        search_report(search, list, i, probe);
        enum status status = try_probe(search, list, i + 1, probe, error);
        if (status == STATUS_OK)
            status = follow_late_replies(search, list, i + 1, error);
        bool lost = status == STATUS_PORT_LOST;
        if ((status == STATUS_OK || lost) && search_doubts_scheme(search, lost))
            status = search_try_other_scheme(search, error);
        if (status != STATUS_OK)
            return status;
    }
    return search_doubts_scheme(search, true) ? search_try_other_scheme(search, error) : STATUS_OK;
}

static bool found_ours(const struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->items[i].identity.info)
            return true;
    return false;
}

/* After a success there is no error message, so collisions are given as notices. */
static void notify_collisions(const struct search *search)
{
    for (size_t i = 0; i < search->log.garbled_count; i++) {
        const struct route *route = &search->log.garbled[i];
        if (search_is_taken(search, route))
            continue;
        char *text = detect_collision_text(search->log.kind, route);
        job_notice(search->env, "%s", text);
        free(text);
    }
}

static enum status conclude(const struct search *search, enum status status, struct error *error)
{
    bool found = found_ours(&search->log.findings);
    if (status == STATUS_OK && found) {
        notify_collisions(search);
        return STATUS_OK;
    }
    if (status == STATUS_OK)
        status = FAIL(error, STATUS_NO_METER, _("No meter was found on %s."), search->log.port);
    else if (status == STATUS_CANCELLED)
        error_format(error, _("The search on %s was stopped."), search->log.port);
    else
        return status;
    if (!found)
        detect_log_explain(&search->log, error);
    return status;
}

static enum status fail_no_probes(const struct search *search, struct error *error)
{
    const struct model_info *named = search->named;
    if (named && !driver_find(named->driver))
        return INI_FAIL(error, named->source, "driver", _("There is no driver \"%s\"."),
                        named->driver);
    if (named)
        return FAIL(error, STATUS_INVALID,
                    _("A %s cannot be reached that way. Its addresses are %d-%d; check the "
                      "address, --framing and the kind of port."),
                    phrase_text(named->title), named->address_min, named->address_max);
    error_format(error, _("No known model can be reached that way. Check the address, --framing "
                          "and the kind of port."));
    if (*catalog_problems(search->env->catalog))
        error_append(error, "%s", catalog_problems(search->env->catalog));
    return STATUS_INVALID;
}

static enum status run_search(struct search *search, struct error *error)
{
    const struct target *target = search->target;
    search->log.port = search->line->port;
    search->log.kind = link_kind(search->link);
    search->started_us = link_now_us(search->link);
    enum status status = STATUS_OK;
    if (target->model)
        status = catalog_find(search->env->catalog, target->model, &search->named, error);
    if (status != STATUS_OK)
        return status;
    if (search->named)
        link_set_pause(search->link, search->named->pause_ms);
    struct probe_list list = search_list_probes(search, search->log.kind);
    if (list.count == 0)
        return fail_no_probes(search, error);
    if (search->addresses && target->tell_duration)
        search_announce(search, &list);
    bool endless = target->keep_looking && target->address < 0 && !search->addresses;
    size_t sent_before = 0;
    do {
        sent_before = link_stats(search->link).bytes_sent;
        status = run_probes(search, &list, error);
    } while (endless && status == STATUS_OK && !search->meter &&
             link_stats(search->link).bytes_sent > sent_before);
    free(list.items);
    search->log.echo = link_stats(search->link).echo;
    search->line->has_meter |= found_ours(&search->log.findings);
    if (search->meter)
        store_remember_route(search->env->store, search->line->stable_port,
                             search->meter->identity.info->name, &search->meter->route);
    return conclude(search, status, error);
}

enum status detect_meter(const struct job_env *env, const struct target *target, struct line *line,
                         struct link *link, struct identity *out, struct error *error)
{
    struct search search = {.env = env, .target = target, .line = line, .link = link};
    enum status status = run_search(&search, error);
    if (search.meter)
        *out = search.meter->identity;
    detect_log_free(&search.log);
    return status;
}

static int compare_findings(const void *left_item, const void *right_item)
{
    const struct finding *left = left_item, *right = right_item;
    int order = left->route.address - right->route.address;
    return order ? order : left->route.line.baud - right->route.line.baud;
}

static enum status list_findings(struct search *search, struct findings *out, struct error *error)
{
    search->link = line_new_link(search->line, search->env);
    enum status status = run_search(search, error);
    link_free(search->link);
    *out = search->log.findings;
    search->log.findings = (struct findings){0};
    if (out->count)
        qsort(out->items, out->count, sizeof *out->items, compare_findings);
    detect_log_free(&search->log);
    return status;
}

static enum status search_own_port(struct search *search, struct findings *out, struct error *error)
{
    *out = (struct findings){0};
    TRY(line_open(&search->line, search->env, search->target->port, error));
    enum status status = list_findings(search, out, error);
    line_close(search->line);
    return status;
}

enum status detect_survey(const struct job_env *env, const struct target *target, struct line *line,
                          const struct survey *survey, struct findings *out, struct error *error)
{
    struct search search = {.env = env,
                            .target = target,
                            .line = line,
                            .addresses = survey->addresses.items,
                            .address_count = survey->addresses.count,
                            .survey = survey};
    return line ? list_findings(&search, out, error) : search_own_port(&search, out, error);
}

enum status detect_scan(const struct job_env *env, const struct target *target,
                        const int *addresses, size_t address_count, struct findings *out,
                        struct error *error)
{
    struct search search = {
        .env = env, .target = target, .addresses = addresses, .address_count = address_count};
    return search_own_port(&search, out, error);
}
