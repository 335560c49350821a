/* A standard Modbus meter, as its descriptor lays it out. */
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "model/param.h"
#include "os/charset.h"
#include "sim/face/face.h"
#include "sim/face/parts.h"
#include "util/number.h"

#define IDENT_MAX 240

enum diagnostic {
    DIAGNOSTIC_ECHO,
    DIAGNOSTIC_RESET_LINK,
};

struct modbus_face {
    struct sim_registers *registers;
    bool withheld[UINT8_MAX + 1]; /* functions that this model does not offer */
};

static enum status load_functions(struct modbus_face *face, struct sim_profile *profile,
                                  struct error *error)
{
    const char *list = ini_get(&profile->head, "wire.functions", NULL);
    if (!list)
        return STATUS_OK;
    memset(face->withheld, true, sizeof face->withheld);
    const char **items;
    size_t count = ini_split(&profile->ini.arena, list, &items);
    for (size_t i = 0; i < count; i++) {
        long long function;
        if (!number_parse_int(items[i], 1, PDU_EXCEPTION_FLAG - 1, &function))
            return INI_FAIL(error, &profile->head, "wire.functions",
                            _("\"%s\" is not a Modbus function. Use numbers from 1 to 127."),
                            items[i]);
        face->withheld[function] = false;
    }
    return STATUS_OK;
}

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    struct modbus_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    TRY(load_functions(face, &meter->profile, error));
    return sim_registers_open(&face->registers, meter, error);
}

static void close_face(struct sim_meter *meter)
{
    struct modbus_face *face = meter->face_state;
    sim_registers_close(face->registers);
    free(face);
}

static int serve_status(struct frame *reply)
{
    reply->pdu[1] = 0;
    reply->size = 2;
    return 0;
}

static bool may_reset_link(const struct sim_meter *meter)
{
    const struct param_list *link = &meter->profile.link;
    for (size_t i = 0; i < link->count; i++) {
        if (link->items[i]->link_role != LINK_ROLE_NONE &&
            param_check_access(link->items[i], meter->values, NULL) != STATUS_OK)
            return false;
    }
    return true;
}

static const struct command *find_diagnostic(const struct model *model, unsigned code)
{
    for (size_t i = 0; i < model->command_count; i++) {
        const char *text = ini_get(model->commands[i].target.source, "wire.diagnostic", "");
        long long own;
        if (number_parse_int(text, 0, UINT16_MAX, &own) && own == (long long)code)
            return &model->commands[i];
    }
    return NULL;
}

/* The reply starts as a copy of the request, which is what both codes answer with. */
static int serve_diagnostics(struct sim_meter *meter, const struct frame *request)
{
    if (request->size < 3)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    unsigned code = pdu_word(request->pdu + 1);
    if (code == DIAGNOSTIC_ECHO)
        return 0;
    const struct command *command = find_diagnostic(meter->model, code);
    if (command)
        return sim_meter_run(meter, command, &command->argument) == STATUS_OK
                   ? 0
                   : SIM_EXCEPTION_DENIED;
    if (code != DIAGNOSTIC_RESET_LINK)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (!may_reset_link(meter))
        return SIM_EXCEPTION_DENIED;
    sim_meter_reset_link(meter);
    return 0;
}

static int serve_identity(const struct sim_meter *meter, struct frame *reply)
{
    const char *ident = meter->profile.ident;
    if (!ident)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    int length = text_encode(reply->pdu + 2, IDENT_MAX, ident, "CP1251");
    if (length < 0)
        return MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
    reply->pdu[1] = (uint8_t)(length + 1);
    reply->pdu[2 + length] = 0;
    reply->size = (size_t)length + 3;
    return 0;
}

/* Returns 0 or an exception code. */
static int serve(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    struct modbus_face *face = meter->face_state;
    if (face->withheld[request->pdu[0]])
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    switch (request->pdu[0]) {
    case PDU_READ_STATUS:
        return serve_status(reply);
    case PDU_DIAGNOSTICS:
        return serve_diagnostics(meter, request);
    case PDU_IDENTIFY:
        return serve_identity(meter, reply);
    case PDU_READ_ARCHIVE:
        return sim_function65_serve(meter, request, reply);
    default:
        sim_rings_refresh(meter);
        return sim_registers_serve(face->registers, request, reply);
    }
}

static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    return sim_modbus_hear(meter, framing, heard, out, serve);
}

const struct sim_face sim_face_modbus = {
    .driver = "modbus",
    .has_standard_exceptions = true,
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
