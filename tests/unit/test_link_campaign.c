/* Seeded faults in every combination, against a meter whose every register holds its own number. */
#include <stdlib.h>

#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "link/stream_ops.h"
#include "support/testing.h"
#include "util/mem.h"

#define READS 1000
#define QUEUE_SIZE 4096

/* A meter that answers in order, behind a faulty line. */
struct rough_line {
    struct stream stream;
    enum framing framing;
    bool echo;
    bool slow;
    unsigned short seed[3];
    int64_t now_us;
    uint8_t bytes[QUEUE_SIZE];
    int64_t due_us[QUEUE_SIZE];
    size_t head, tail;
    int64_t free_us;
};

static long long roll(struct rough_line *line, long long sides)
{
    return nrand48(line->seed) % sides;
}

static void deliver(struct rough_line *line, long long delay_ms, const uint8_t *bytes, size_t count)
{
    line->free_us = (line->free_us > line->now_us ? line->free_us : line->now_us) + delay_ms * 1000;
    for (size_t i = 0; i < count; i++, line->tail++) {
        line->free_us += 1042;
        line->bytes[line->tail % QUEUE_SIZE] = bytes[i];
        line->due_us[line->tail % QUEUE_SIZE] = line->free_us;
    }
}

static void deliver_reply(struct rough_line *line, struct frame *reply)
{
    enum {
        LOST,
        LATE,
        CORRUPT,
        CUT,
        NOISE,
        PIECES,
        FOREIGN,
        REFUSED,
        FAULTS
    };
    long long fault = roll(line, 5 * FAULTS);
    /* TCP delivers a frame intact or not at all. */
    if (line->framing == FRAMING_TCP && (fault == CORRUPT || fault == CUT))
        fault = LOST;
    reply->address += fault == FOREIGN;
    if (fault == REFUSED) {
        reply->pdu[0] |= PDU_EXCEPTION_FLAG;
        reply->pdu[1] = roll(line, 2) ? PDU_BUSY : 4;
        reply->size = 2;
    }
    uint8_t wire[FRAME_WIRE_MAX];
    size_t count = frame_wrap_reply(line->framing, reply, wire);
    size_t place = (size_t)roll(line, (long long)count);
    if (fault == CORRUPT)
        wire[place] ^= 1 << roll(line, 8);
    for (long long i = 0; fault == NOISE && i < 6; i++)
        deliver(line, 0, &(uint8_t){roll(line, 256)}, 1);
    if (fault == LOST)
        return;
    deliver(line, line->slow || fault == LATE ? 200 + roll(line, 1200) : 50, wire, place);
    if (fault != CUT)
        deliver(line, fault == PIECES ? 40 : 0, wire + place, count - place);
}

static enum status rough_write(struct stream *stream, const uint8_t *bytes, size_t count,
                               struct error *error)
{
    (void)error;
    struct rough_line *line = stream->state;
    if (line->echo)
        deliver(line, 0, bytes, count);
    struct frame frame;
    struct frame_span span;
    assert_true(frame_find_request(line->framing, bytes, count, &frame, &span));
    unsigned first = pdu_word(frame.pdu + 1);
    unsigned registers = pdu_word(frame.pdu + 3);
    frame.pdu[1] = 2 * registers;
    frame.size = 2 + 2 * registers;
    for (unsigned i = 0; i < registers; i++)
        pdu_put_word(frame.pdu + 2 + 2 * i, first + i);
    deliver_reply(line, &frame);
    return STATUS_OK;
}

static enum status rough_read(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                              int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    (void)size, (void)cancel, (void)error;
    struct rough_line *line = stream->state;
    int64_t due_us = line->head < line->tail ? line->due_us[line->head % QUEUE_SIZE] : INT64_MAX;
    int64_t wake_us = due_us < deadline_us ? due_us : deadline_us;
    if (line->now_us < wake_us)
        line->now_us = wake_us;
    *count = due_us <= line->now_us;
    if (*count == 0)
        return STATUS_TIMEOUT;
    bytes[0] = line->bytes[line->head++ % QUEUE_SIZE];
    return STATUS_OK;
}

static enum status rough_configure(struct stream *stream, const struct line_settings *settings,
                                   struct error *error)
{
    (void)stream, (void)settings, (void)error;
    return STATUS_OK;
}

static int64_t rough_now_us(struct stream *stream)
{
    return ((const struct rough_line *)stream->state)->now_us;
}

static void rough_close(struct stream *stream)
{
    free(stream->state);
}

static void campaign(enum stream_kind kind, enum framing framing, bool echo, bool slow)
{
    static const struct stream_ops ops = {rough_configure, rough_write, rough_read,
                                          rough_now_us,    rough_close, NULL};
    struct rough_line *line = mem_alloc(1, sizeof *line);
    *line = (struct rough_line){
        {.ops = &ops, .kind = kind, .state = line}, framing, echo, slow, .seed = {7, echo, slow}};
    struct link *link = link_new(&line->stream, NULL);
    struct error error;
    struct route route = {{9600, 8, PARITY_NONE, 1}, framing, 77};
    assert_ok(link_set_route(link, &route, &error), error);
    int failures = 0;
    for (int i = 0; i < READS; i++) {
        struct mb_block block = {.table = TABLE_HOLDING, .address = roll(line, 60000)};
        block.count = 1 + roll(line, 2);
        if (mb_read(link, &block, &error) == STATUS_OK)
            assert_int_equal(pdu_word(block.data), block.address);
        else
            failures++;
    }
    print_message("%d of %d reads failed, in %lld s\n", failures, READS,
                  (long long)(line->now_us / 1000000));
    assert_in_range(failures, 0, READS / 50);
    assert_true(link_stats(link).retries > READS / 20);
    link_free(link);
}

TEST(serial_lines_give_no_wrong_value)
{
    for (int i = 0; i < 8; i++)
        campaign(STREAM_SERIAL, i & 4 ? FRAMING_ASCII : FRAMING_RTU, i & 2, i & 1);
}

TEST(slow_gateways_give_no_wrong_value)
{
    campaign(STREAM_GATEWAY, FRAMING_RTU, false, true);
    campaign(STREAM_MODBUS_TCP, FRAMING_TCP, false, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(serial_lines_give_no_wrong_value),
        cmocka_unit_test(slow_gateways_give_no_wrong_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
