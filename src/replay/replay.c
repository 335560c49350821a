#include "replay/replay.h"

#include <stdlib.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "link/frame/vzlet.h"
#include "link/stream_ops.h"
#include "os/clock.h"
#include "replay/answer.h"
#include "util/i18n.h"
#include "util/text.h"

struct replay {
    char *path;
    struct recording recording;
    bool asked, answered;
};

struct player {
    struct stream stream;
    struct replay *replay;
    struct route route;                 /* only its line is known */
    const struct recorded_meter *heard; /* the last that answered */
    uint8_t reply[FRAME_WIRE_MAX];      /* what has not been read yet */
    size_t reply_size;
    int64_t skipped_us; /* waits take no time: they put the stream's clock forward */
};

enum status replay_load(struct replay **out, const char *path, struct error *error)
{
    *out = NULL;
    if (!*path)
        return FAIL(error, STATUS_INVALID, _("Name the trace, as in --port replay://trace.txt."));
    struct replay *replay = mem_alloc(1, sizeof *replay);
    replay->path = mem_strdup(path);
    enum status status = recording_load(&replay->recording, path, error);
    if (status == STATUS_OK)
        *out = replay;
    else
        replay_free(replay);
    return status;
}

void replay_free(struct replay *replay)
{
    if (!replay)
        return;
    recording_free(&replay->recording);
    free(replay->path);
    free(replay);
}

const struct route *replay_route(const struct replay *replay, int address)
{
    const struct recorded_meter *best = NULL;
    for (size_t i = 0; i < replay->recording.meter_count; i++) {
        const struct recorded_meter *meter = &replay->recording.meters[i];
        if ((address < 0 || meter->route.address == address) &&
            (!best || meter->reply_count > best->reply_count))
            best = meter;
    }
    return best ? &best->route : NULL;
}

enum status replay_check_found(const struct replay *replay, struct error *error)
{
    if (!replay || !replay->asked || replay->answered)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("The trace %s holds no answer to this search. Use it from its first line, and "
                  "leave out --address, --baud, --framing and --parity."),
                replay->path);
}

static enum status configure_line(struct stream *stream, const struct line_settings *line,
                                  struct error *error)
{
    (void)error;
    ((struct player *)stream->state)->route.line = *line;
    return STATUS_OK;
}

static const struct recorded_meter *addressee(const struct player *player, const uint8_t *bytes,
                                              size_t count, struct frame *request)
{
    const struct recording *recording = &player->replay->recording;
    for (size_t i = 0; i < RECORDING_FRAMING_COUNT; i++) {
        struct route route = {player->route.line, .framing = recording_framings[i]};
        if (!recording_parse_request(&route, bytes, count, request))
            continue;
        for (size_t k = 0; k < recording->meter_count; k++)
            if (recording_same_meter(&recording->meters[k].route, &route))
                return &recording->meters[k];
    }
    return NULL;
}

static bool reads_record(enum framing framing, const struct frame *request)
{
    int code = request->pdu[0];
    if (!framer_for(framing)->exception)
        return code == VZLET_BANK_FIRST || code == VZLET_BANK_SECOND;
    /* After a refusal the driver would start again, and be refused the same. */
    if (framing == FRAMING_TEPLOCOM)
        return true;
    /* Record 0 of a file is its header, which holds values too. */
    return code == PDU_READ_ARCHIVE || code == PDU_WRITE_READ || recording_steps_cursor(request) ||
           (code == PDU_READ_FILE && pdu_word(request->pdu + 5) != 0);
}

static void describe_lack(const struct replay *replay, const uint8_t *bytes, size_t count,
                          struct error *error)
{
    struct strbuf hex = {0};
    text_hex(&hex, bytes, count);
    error_format(error,
                 _("The trace %s lacks the request %s. Repeat the command that was recorded, or "
                   "record this one with --trace."),
                 replay->path, strbuf_text(&hex));
    strbuf_free(&hex);
}

static enum status take_request(struct stream *stream, const uint8_t *bytes, size_t count,
                                struct error *error)
{
    struct player *player = stream->state;
    struct replay *replay = player->replay;
    struct frame request, reply;
    replay->asked = true;
    const struct recorded_meter *meter = addressee(player, bytes, count, &request);
    if (!meter)
        return STATUS_OK;
    enum answer answer = answer_request(&replay->recording, &meter->route, &request, &reply);
    if (answer == ANSWER_LACKING && meter == player->heard) {
        describe_lack(replay, bytes, count, error);
        return reads_record(meter->route.framing, &request) ? STATUS_INVALID : STATUS_REFUSED;
    }
    if (answer != ANSWER_GIVEN)
        return STATUS_OK;
    reply.transaction = request.transaction;
    player->reply_size = frame_wrap_reply(meter->route.framing, &reply, player->reply);
    player->heard = meter;
    replay->answered = true;
    return STATUS_OK;
}

static int64_t player_time_us(struct stream *stream)
{
    return monotonic_us() + ((struct player *)stream->state)->skipped_us;
}

static enum status give_reply(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                              int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    struct player *player = stream->state;
    *count = size < player->reply_size ? size : player->reply_size;
    memcpy(bytes, player->reply, *count);
    player->reply_size -= *count;
    memmove(player->reply, player->reply + *count, player->reply_size);
    if (*count > 0)
        return STATUS_OK;
    if (cancel_requested(cancel))
        return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
    int64_t wait_us = deadline_us - player_time_us(stream);
    player->skipped_us += wait_us > 0 ? wait_us : 0;
    return FAIL(error, STATUS_TIMEOUT, _("No reply."));
}

static void close_player(struct stream *stream)
{
    free(stream->state);
}

struct stream *replay_stream(struct replay *replay)
{
    static const struct stream_ops ops = {
        .configure = configure_line,
        .write = take_request,
        .read = give_reply,
        .now_us = player_time_us,
        .close = close_player,
    };
    const struct route *route = replay_route(replay, -1);
    enum stream_kind kind = route->framing == FRAMING_TCP ? STREAM_MODBUS_TCP
                            : route->line.baud            ? STREAM_SERIAL
                                                          : STREAM_GATEWAY;
    struct player *player = mem_alloc(1, sizeof *player);
    player->stream = (struct stream){.ops = &ops, .kind = kind, .state = player};
    player->replay = replay;
    return &player->stream;
}
