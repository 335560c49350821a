#include "support/script_stream.h"

#include <stdlib.h>

#include "link/stream_ops.h"
#include "support/testing.h"
#include "util/mem.h"
#include "util/text.h"

#define REPLY_DELAY_MS 50

/* A request to expect, or bytes to deliver after the request before them. */
struct step {
    bool expected;
    int64_t time_us; /* a delay; for a request, when it was sent */
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t count;
};

/* Bytes on their way to the reader. */
struct burst {
    const struct step *step;
    int64_t start_us;
};

struct script {
    struct stream stream;
    struct arena arena;
    struct line_settings line;
    int64_t now_us;
    bool batch;

    struct step **steps;
    size_t step_count;
    size_t played;
    int64_t request_end_us;

    struct burst *bursts; /* by start time */
    size_t burst_count;
    size_t burst_at;
    size_t byte_at;
    int64_t line_free_us;
    struct step *babble;
};

static struct step *step_new(struct script *script, int delay_ms, const char *text)
{
    struct step *step = arena_alloc(&script->arena, 1, sizeof *step);
    step->time_us = (int64_t)delay_ms * 1000;
    if (text[0] == ':') {
        step->count = strlen(text);
        assert_true(step->count <= sizeof step->bytes);
        memcpy(step->bytes, text, step->count);
    } else {
        step->count = from_hex(text, step->bytes, sizeof step->bytes);
    }
    assert_true(step->count > 0);
    return step;
}

static struct step *step_add(struct script *script, bool expected, int delay_ms, const char *text)
{
    struct step *step = step_new(script, delay_ms, text);
    step->expected = expected;
    script->steps = arena_grow(&script->arena, script->steps, script->step_count, sizeof step);
    script->steps[script->step_count++] = step;
    return step;
}

static void schedule(struct script *script, const struct step *step, int64_t start_us)
{
    script->bursts =
        arena_grow(&script->arena, script->bursts, script->burst_count, sizeof *script->bursts);
    size_t first_movable = script->burst_at + (script->byte_at > 0);
    size_t at = script->burst_count++;
    for (; at > first_movable && script->bursts[at - 1].start_us > start_us; at--)
        script->bursts[at] = script->bursts[at - 1];
    script->bursts[at] = (struct burst){step, start_us};
}

static void schedule_replies(struct script *script)
{
    while (script->played < script->step_count && !script->steps[script->played]->expected) {
        const struct step *step = script->steps[script->played++];
        schedule(script, step, script->request_end_us + step->time_us);
    }
}

static enum status script_configure(struct stream *stream, const struct line_settings *line,
                                    struct error *error)
{
    (void)error;
    struct script *script = stream->state;
    script->line = *line;
    return STATUS_OK;
}

static enum status script_write(struct stream *stream, const uint8_t *bytes, size_t count,
                                struct error *error)
{
    (void)error;
    struct script *script = stream->state;
    schedule_replies(script);
    struct strbuf sent = {0};
    struct strbuf expected = {0};
    text_hex(&sent, bytes, count);
    if (script->played < script->step_count) {
        struct step *step = script->steps[script->played++];
        text_hex(&expected, step->bytes, step->count);
        step->time_us = script->now_us;
    }
    assert_string_equal(strbuf_text(&sent), strbuf_text(&expected));
    strbuf_free(&sent);
    strbuf_free(&expected);
    script->request_end_us = script->now_us + line_time_us(&script->line, count);
    return STATUS_OK;
}

/* When the next byte will have arrived. */
static int64_t next_byte_us(const struct script *script)
{
    if (script->burst_at == script->burst_count)
        return INT64_MAX;
    int64_t start_us = script->bursts[script->burst_at].start_us;
    if (start_us < script->line_free_us)
        start_us = script->line_free_us;
    return start_us + line_time_us(&script->line, script->byte_at + 1);
}

static uint8_t take_byte(struct script *script)
{
    int64_t arrival_us = next_byte_us(script);
    if (script->now_us < arrival_us)
        script->now_us = arrival_us;
    const struct step *step = script->bursts[script->burst_at].step;
    uint8_t byte = step->bytes[script->byte_at++];
    if (script->byte_at == step->count) {
        script->burst_at++;
        script->byte_at = 0;
        script->line_free_us = arrival_us;
        if (step == script->babble)
            schedule(script, step, arrival_us + step->time_us);
    }
    return byte;
}

static enum status script_read(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                               int64_t deadline_us, const struct cancel *cancel,
                               struct error *error)
{
    (void)error;
    struct script *script = stream->state;
    *count = 0;
    if (cancel_requested(cancel))
        return STATUS_CANCELLED;
    schedule_replies(script);
    if (deadline_us < script->now_us)
        deadline_us = script->now_us;
    if (next_byte_us(script) > deadline_us) {
        script->now_us = deadline_us;
        return STATUS_TIMEOUT;
    }
    do {
        bytes[(*count)++] = take_byte(script);
    } while (script->batch && *count < size &&
             next_byte_us(script) <= script->now_us + line_time_us(&script->line, 1));
    return STATUS_OK;
}

static int64_t script_now_us(struct stream *stream)
{
    const struct script *script = stream->state;
    return script->now_us;
}

static void script_close(struct stream *stream)
{
    struct script *script = stream->state;
    schedule_replies(script);
    bool all_sent = script->played == script->step_count;
    arena_free(&script->arena);
    free(script);
    if (!all_sent)
        fail_msg("%s", "a request that the script expects was never sent");
}

struct stream *script_new(enum stream_kind kind)
{
    static const struct stream_ops ops = {script_configure, script_write, script_read,
                                          script_now_us,    script_close, NULL};
    struct script *script = mem_alloc(1, sizeof *script);
    script->stream = (struct stream){.ops = &ops, .kind = kind, .state = script};
    script->line = (struct line_settings){9600, 8, PARITY_NONE, 1};
    return &script->stream;
}

struct link *script_link(struct stream *stream, enum framing framing, int address)
{
    const struct script *script = stream->state;
    struct route route = {script->line, framing, address};
    struct link *link = link_new(stream, &(struct link_options){0});
    struct error error;
    assert_ok(link_set_route(link, &route, &error), error);
    return link;
}

void script_expect(struct stream *stream, const char *bytes)
{
    step_add(stream->state, true, 0, bytes);
}

void script_reply(struct stream *stream, int delay_ms, const char *bytes)
{
    step_add(stream->state, false, delay_ms, bytes);
}

static void add_crc(struct step *step)
{
    assert_true(step->count + 2 <= sizeof step->bytes);
    uint16_t crc = frame_crc(step->bytes, step->count);
    step->bytes[step->count++] = (uint8_t)crc;
    step->bytes[step->count++] = (uint8_t)(crc >> 8);
}

void script_rtu(struct stream *stream, const char *request, const char *reply)
{
    add_crc(step_add(stream->state, true, 0, request));
    if (reply)
        script_rtu_reply(stream, REPLY_DELAY_MS, reply);
}

void script_rtu_reply(struct stream *stream, int delay_ms, const char *bytes)
{
    add_crc(step_add(stream->state, false, delay_ms, bytes));
}

void script_babble(struct stream *stream, int pause_ms, const char *bytes)
{
    struct script *script = stream->state;
    script->babble = step_new(script, pause_ms, bytes);
    schedule(script, script->babble, script->now_us);
}

void script_batch(struct stream *stream)
{
    struct script *script = stream->state;
    script->batch = true;
}

int64_t script_sent_us(const struct stream *stream, size_t index)
{
    const struct script *script = stream->state;
    for (size_t i = 0; i < script->played; i++)
        if (script->steps[i]->expected && index-- == 0)
            return script->steps[i]->time_us;
    fail_msg("%s", "that request has not been sent");
    return 0;
}
