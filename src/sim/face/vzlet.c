/* A meter of the older Vzlet protocol, as its descriptor lays it out. */
#include <limits.h>
#include <stdlib.h>

#include "link/frame/vzlet.h"
#include "sim/face/face.h"
#include "sim/face/vzlet_parts.h"

#define COMMAND_TAKEN "Инициализация..."

static enum status load_port(struct sim_meter *meter, struct error *error)
{
    const struct ini_section *head = &meter->profile.head;
    const char *framing = ini_get(head, "wire.framing", NULL);
    const char *format = ini_get(head, "wire.format", NULL);
    struct route route = meter->route;
    if (framing && !framing_parse(framing, &route.framing))
        return INI_FAIL(error, head, "wire.framing", _("Use vzlet-232 or vzlet-485."));
    if (format && !line_format_parse(format, &route.line))
        return INI_FAIL(error, head, "wire.format", _("Use a format such as 8N1 or 8N2."));
    sim_meter_set_route(meter, &route);
    return STATUS_OK;
}

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    const struct ini_section *head = &meter->profile.head;
    struct vzlet_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    face->steps_heard =
        arena_alloc(&face->map.arena, meter->model->command_count + 1, sizeof *face->steps_heard);
    face->unknown = ini_get(head, "wire.unknown", "Не понимаю такое ...");
    face->flags_max = INT_MAX;
    if (!vzlet_parse_call(ini_get(head, "wire.ident_read", "4FH"), &face->name_read))
        return INI_FAIL(error, head, "wire.ident_read", _("Use a code such as 46H."));
    if (ini_get_int(head, "wire.flags_max", 1, INT_MAX, &face->flags_max, error) ||
        load_port(meter, error))
        return STATUS_INVALID;
    return vzlet_load_map(&face->map, meter->model, error);
}

static void close_face(struct sim_meter *meter)
{
    struct vzlet_face *face = meter->face_state;
    arena_free(&face->map.arena);
    free(face);
}

/* The command's argument, if the request is that step of it. */
static struct value take_step(const struct sim_meter *meter, size_t index, size_t step,
                              const struct frame *request)
{
    const struct vzlet_face *face = meter->face_state;
    const struct command *command = &meter->model->commands[index];
    const struct vzlet_wire *wire = &face->map.commands[index];
    struct value sent = sim_vzlet_take(wire, wire->writes[wire->twice ? step / 2 : step], request);
    if (sent.kind == VALUE_NONE || command->takes_value)
        return values_from_stored(meter->values, &command->target, &sent);
    bool fits = wire->body.field == VZLET_FIELD_NONE || value_equal(&sent, &command->argument);
    return fits ? command->argument : value_none();
}

/* Any other request cancels a command that waits for its repeat. One of several codes does not. */
static const struct vzlet_wire *hear_step(struct sim_meter *meter, size_t index,
                                          const struct frame *request)
{
    struct vzlet_face *face = meter->face_state;
    const struct vzlet_wire *wire = &face->map.commands[index];
    size_t *heard = &face->steps_heard[index];
    struct value argument = take_step(meter, index, *heard, request);
    if (argument.kind == VALUE_NONE) {
        *heard = wire->twice ? 0 : *heard;
        return NULL;
    }
    if (++*heard == wire->write_count * (wire->twice ? 2 : 1)) {
        *heard = 0;
        sim_meter_run(meter, &meter->model->commands[index], &argument);
    }
    return wire;
}

/* Returns false for silence. */
static bool serve(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    const struct vzlet_face *face = meter->face_state;
    const struct vzlet_wire *command = NULL;
    meter->requests++;
    *reply = (struct frame){.address = meter->route.address, .size = 1};
    for (size_t i = 0; i < meter->model->command_count; i++) {
        const struct vzlet_wire *heard = hear_step(meter, i, request);
        command = heard ? heard : command;
    }
    if (command)
        sim_vzlet_say(reply, COMMAND_TAKEN);
    else if (sim_vzlet_is_call(request, face->name_read) && meter->profile.ident)
        sim_vzlet_say(reply, meter->profile.ident);
    else if (request->pdu[0] == VZLET_NAME_CODE ||
             !(sim_vzlet_read_bank(meter, request, reply) ||
               sim_vzlet_read(meter, request, reply) || sim_vzlet_write(meter, request, reply)))
        sim_vzlet_say(reply, face->unknown);
    return !command || !command->silent;
}

/* A request to address 0 is carried out, and not answered. */
static void serve_addressed(struct sim_meter *meter, const struct frame *request,
                            struct sim_frame *out)
{
    struct frame reply;
    bool is_own = request->address == meter->route.address;
    if ((is_own || request->address == 0) && serve(meter, request, &reply) && request->address) {
        reply.address = request->address;
        out->count = framer_vzlet_485.wrap_reply(&reply, out->bytes);
    }
}

static void relay(struct sim_meter *meter, const struct frame *request, struct sim_frame *out)
{
    serve_addressed(meter, request, out);
    for (struct sim_meter *other = meter->behind; other; other = other->next_behind) {
        sim_meter_advance(other, meter->now_us);
        if (other->route.framing == FRAMING_VZLET_485 && other->now_us >= other->silent_until_us)
            serve_addressed(other, request, out);
    }
}

/* A receiver takes the first byte after a silence for the start of a frame, so foreign bytes
 * leave it deaf until the next one. */
static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    struct frame request, inner, reply;
    size_t length = 0;
    if ((framing != FRAMING_VZLET_232 && framing != FRAMING_VZLET_485) || heard->count == 0 ||
        framer_for(framing)->parse_request(heard->bytes, heard->count, &request, &length) !=
            FRAME_WHOLE)
        return false;
    if (framing == FRAMING_VZLET_485)
        serve_addressed(meter, &request, out);
    else if (meter->behind && framer_vzlet_relay.parse_request(heard->bytes, heard->count, &inner,
                                                               &length) == FRAME_WHOLE)
        relay(meter, &inner, out);
    else if (serve(meter, &request, &reply))
        out->count = framer_vzlet_232.wrap_reply(&reply, out->bytes);
    return true;
}

const struct sim_face sim_face_vzlet = {
    .driver = "vzlet",
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
