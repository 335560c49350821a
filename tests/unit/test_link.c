/* The link on a bad line, byte by byte on a virtual clock. */
#include <stdlib.h>

#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "link/send.h"
#include "support/script_stream.h"
#include "support/testing.h"
#include "util/mem.h"
#include "util/text.h"

#define Q "01 03 00 00 00 01 84 0A"
#define R "01 03 02 00 2A 39 9B"
#define WRITE "01 06 00 01 00 03 98 0B"
/* Two registers whose replies look alike: A holds 111 and B holds 222. */
#define ASK_A "01 03 00 00 00 01"
#define ASK_B "01 03 00 01 00 01"
#define SAYS_111 "01 03 02 00 6F"
#define SAYS_222 "01 03 02 00 DE"
#define FENCE "01 11"
#define NAME "01 11 03 41 42 00"

static const struct line_settings line = {9600, 8, PARITY_NONE, 1};
static struct stream *stream;
static struct link *link;
static struct error error;
static struct strbuf trace;

static void record(void *context, const struct trace_event *event)
{
    char text[2048];
    trace_format(event, text, sizeof text);
    strbuf_printf(context, "%s\n", text);
}

static void aim_at(int address)
{
    assert_ok(link_set_route(link, &(struct route){line, FRAMING_RTU, address}, &error), error);
}

static void start_with(enum stream_kind kind, struct link_options options)
{
    link_free(link);
    strbuf_clear(&trace);
    options.trace = record;
    options.context = &trace;
    stream = script_new(kind);
    link = link_new(stream, &options);
    aim_at(1);
}

static void start(int reply_ms, int attempts)
{
    start_with(STREAM_SERIAL, (struct link_options){0});
    link_set_timing(link, (struct link_timing){reply_ms, attempts});
}

static void identify(void)
{
    script_rtu(stream, FENCE, NAME);
    struct exchange exchange = {{PDU_IDENTIFY}, 1, .identifies = true};
    assert_ok(link_transact(link, &exchange, &error), error);
    link_keep_fence(link);
}

static void start_identified(int reply_ms, int attempts)
{
    start(reply_ms, attempts);
    identify();
}

static int finish(void **state)
{
    (void)state;
    struct link *finished = link;
    link = NULL;
    link_free(finished);
    strbuf_free(&trace);
    return 0;
}

static enum status try_read(int address)
{
    return mb_read(link, &(struct mb_block){.table = TABLE_HOLDING, address, 1}, &error);
}

static unsigned read_register(int address)
{
    struct mb_block block = {.table = TABLE_HOLDING, .address = address, .count = 1};
    assert_ok(mb_read(link, &block, &error), error);
    return pdu_word(block.data);
}

static enum status try_write(bool secret)
{
    struct mb_block block = {TABLE_HOLDING, 1, 1, .data = {0, 3}, .secret = secret};
    return mb_write_single(link, &block, &error);
}

static void expect_q(const char *reply)
{
    script_expect(stream, Q);
    if (reply)
        script_reply(stream, 50, reply);
}

static int64_t now_ms(void)
{
    return link_now_us(link) / 1000;
}

TEST(a_good_line_costs_only_wire_time_and_the_required_silence)
{
    static const char *const dialogues[][2] = {
        {ASK_A, SAYS_111},
        {"01 07", "01 07 6D"},
        {"01 08 00 00 A5 37", "01 08 00 00 A5 37"},
        {"01 11", "01 11 03 41 42 00"},
        {"01 14 07 06 00 00 00 01 00 01", "01 14 04 03 06 12 34"},
        {"01 41 00 00 00 01 00 00 64", "01 41 02 AB CD"},
        {"01 06 00 01 00 03", "01 06 00 01 00 03"},
    };
    start(500, 3);
    for (size_t i = 0; i < COUNT_OF(dialogues); i++) {
        script_rtu(stream, dialogues[i][0], dialogues[i][1]);
        uint8_t bytes[32];
        struct exchange exchange = {.request_size = from_hex(dialogues[i][0], bytes, 32) - 1};
        memcpy(exchange.request, bytes + 1, exchange.request_size);
        int64_t before_us = link_now_us(link);
        assert_ok(link_transact(link, &exchange, &error), error);
        assert_int_equal(exchange.reply_size, from_hex(dialogues[i][1], bytes, 32) - 1);
        assert_memory_equal(exchange.reply, bytes + 1, exchange.reply_size);
        assert_int_equal(exchange.sent_us - before_us, 3646);
        assert_int_equal(link_now_us(link) - exchange.sent_us,
                         line_time_us(&line, exchange.request_size + 3) + 50000 +
                             line_time_us(&line, exchange.reply_size + 3));
    }
}

TEST(echo_and_stray_bytes_cost_no_retry)
{
    static const char *const lines[][2] = {
        {Q " " R, NULL}, {Q, R},          {"00 " R " 00", NULL},    {"FF " R " FF", NULL},
        {"01", R},       {"01 03 02", R}, {"00 " Q " 00", "00 " R}, {"01 03 00 40 00 01 84 0A", R},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(lines); i++) {
        start(500, 1);
        if (i % 2)
            script_batch(stream);
        for (int round = 0; round < 2; round++) {
            expect_q(NULL);
            script_reply(stream, 0, lines[i / 2][0]);
            if (lines[i / 2][1])
                script_reply(stream, 50, lines[i / 2][1]);
            assert_int_equal(read_register(0), 42);
        }
        assert_in_range(now_ms(), 0, 160);
    }
}

TEST(a_checksum_that_ends_in_zero_is_kept)
{
    start(500, 1);
    expect_q("01 03 02 00 F0 B8 00 00");
    assert_int_equal(read_register(0), 0xF0);
}

TEST(a_reply_that_starts_like_its_request_is_not_an_echo)
{
    start(500, 1);
    expect_q(R);
    script_rtu(stream, "01 03 04 00 00 02", "01 03 04 00 00 02 C5");
    read_register(0);
    struct mb_block block = {.table = TABLE_HOLDING, .address = 0x400, .count = 2};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, "\x00\x00\x02\xC5", 4);

    /* The same nine bytes, from an echoing adapter on an undriven line. */
    start(500, 1);
    script_rtu(stream, "01 03 04 00 00 02", NULL);
    script_reply(stream, 0, "01 03 04 00 00 02 C5 3B 00");
    script_rtu_reply(stream, 50, "01 03 04 00 00 00 07");
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, "\x00\x00\x00\x07", 4);
}

TEST(the_echo_of_a_write_is_never_its_reply)
{
    start(500, 3);
    for (int round = 0; round < 2; round++) {
        script_expect(stream, WRITE);
        script_reply(stream, 0, WRITE);
        assert_int_equal(try_write(false), STATUS_TIMEOUT);
        expect_q(Q " " R);
        assert_int_equal(read_register(0), 42);
        assert_true(link_stats(link).echo);
    }
    script_expect(stream, WRITE);
    script_reply(stream, 0, WRITE);
    script_reply(stream, 50, WRITE);
    assert_ok(try_write(false), error);
}

TEST(pieces_make_one_frame_whatever_they_hold)
{
    /* The data holds a whole exception reply, and the first piece ends after it. */
    struct frame reply = {1, .pdu = {3, 64, 0x01, 0x83, 0x02, 0xC0, 0xF1}, .size = 66};
    uint8_t wire[FRAME_WIRE_MAX];
    assert_int_equal(frame_wrap_reply(FRAMING_RTU, &reply, wire), 69);
    start(60, 1);
    script_rtu(stream, "01 03 00 00 00 20", NULL);
    static const int delays_ms[] = {50, 50 + 34 + 16, 50 + 34 + 16 + 34 + 40};
    for (size_t i = 0; i < 3; i++) {
        struct strbuf piece = {0};
        text_hex(&piece, wire + 32 * i, i < 2 ? 32 : 5);
        script_reply(stream, delays_ms[i], strbuf_text(&piece));
        strbuf_free(&piece);
    }
    struct mb_block block = {.table = TABLE_HOLDING, .count = 32};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, reply.pdu + 2, 64);
}

TEST(a_bad_reply_is_asked_for_again_a_bounded_number_of_times)
{
    static const struct {
        const char *reply;
        enum status status;
        const char *message;
    } cases[] = {
        {"01 03 02 00 2B 39 9B", STATUS_BAD_FRAME, "damaged"},
        {"01 03 02 00", STATUS_BAD_FRAME, "damaged"},
        {NULL, STATUS_TIMEOUT, "No reply from address 1"},
        {"00", STATUS_TIMEOUT, "No reply from address 1"},
        {"F8 80 FE 78", STATUS_BAD_FRAME, "baud rate"},
        {"02 03 02 00 2A 7D 9B", STATUS_BAD_FRAME, "address 2 replied"},
        {"01 03 04 00 00 00 00 FA 33", STATUS_BAD_FRAME, "does not match"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_identified(500, 3);
        for (int attempt = 0; attempt < 3; attempt++)
            expect_q(cases[i].reply);
        assert_int_equal(try_read(0), cases[i].status);
        assert_contains(error.message, cases[i].message);
    }
}

TEST(where_asking_again_has_helped_it_is_done_twice_as_often)
{
    start_identified(500, 3);
    expect_q(NULL);
    expect_q(NULL);
    expect_q(R);
    assert_int_equal(read_register(0), 42);
    script_rtu(stream, FENCE, NAME);
    for (int attempt = 0; attempt < 6; attempt++)
        expect_q(NULL);
    assert_int_equal(try_read(0), STATUS_TIMEOUT);
    assert_int_equal(link_stats(link).retries, 2 + 5);
}

/* What looks like a corrupt reply may be noise, so its request stays owed until the fence. */
TEST(a_corrupt_reply_costs_a_fence_and_no_timeout)
{
    start_identified(500, 3);
    expect_q("01 03 02 00 2B 39 9B");
    expect_q(R);
    script_rtu(stream, FENCE, NAME);
    expect_q(R);
    for (int i = 0; i < 2; i++)
        assert_int_equal(read_register(0), 42);
    assert_in_range(now_ms(), 0, 450);
}

TEST(a_refused_read_is_tried_once_more)
{
    start(500, 5);
    expect_q("01 83 02 C0 F1");
    expect_q("01 83 02 C0 F1");
    assert_int_equal(try_read(0), STATUS_REFUSED);
    expect_q("01 83 02 C0 F1");
    expect_q(R);
    assert_int_equal(read_register(0), 42);
    for (int attempt = 0; attempt < 4; attempt++)
        expect_q("01 83 02 C0 F1");
    assert_int_equal(try_read(0), STATUS_REFUSED);
    script_rtu(stream, "01 06 00 01 00 03", "01 86 06");
    assert_int_equal(try_write(false), STATUS_BUSY);
}

TEST(a_late_reply_never_answers_the_next_request)
{
    for (int late_ms = 505; late_ms < 30000; late_ms += 135) {
        start_identified(500, 1);
        script_rtu(stream, ASK_A, NULL);
        script_rtu_reply(stream, late_ms, SAYS_111);
        assert_int_equal(try_read(0), STATUS_TIMEOUT);
        if (late_ms > 900)
            assert_ok(link_pause(link, late_ms - 900, &error), error);
        script_rtu(stream, FENCE, NULL);
        script_rtu_reply(stream, 450, NAME);
        script_rtu(stream, ASK_B, SAYS_222);
        assert_int_equal(read_register(1), 222);
        assert_int_equal(link_stats(link).late_replies, 1);
    }
}

TEST(what_is_owed_never_expires)
{
    start_identified(500, 1);
    script_rtu(stream, ASK_A, NULL);
    assert_int_equal(try_read(0), STATUS_TIMEOUT);
    assert_ok(link_pause(link, 3600 * 1000, &error), error);
    script_rtu(stream, FENCE, NAME);
    script_rtu(stream, ASK_B, SAYS_222);
    assert_int_equal(read_register(1), 222);
}

TEST(with_no_fence_a_reply_that_may_be_late_is_not_believed)
{
    start(500, 1);
    script_rtu(stream, ASK_A, NULL);
    script_rtu(stream, ASK_B, SAYS_111);
    assert_int_equal(try_read(0), STATUS_TIMEOUT);
    assert_int_equal(try_read(1), STATUS_BAD_FRAME);
    assert_contains(error.message, "may belong to another request");
}

/* The first attempt's reply answers the second, whose own is later still, or unreadable. */
TEST(the_reply_to_a_retry_answers_nothing_else)
{
    static const char *const second_replies[] = {SAYS_111, "41 FF 02 00 6F"};
    for (size_t i = 0; i < COUNT_OF(second_replies); i++) {
        start_identified(1500, 3);
        script_rtu(stream, ASK_A, NULL);
        script_rtu_reply(stream, 1550, SAYS_111);
        script_rtu(stream, ASK_A, NULL);
        script_rtu_reply(stream, 1200, second_replies[i]);
        script_rtu(stream, FENCE, NULL);
        script_rtu_reply(stream, 1300, NAME);
        script_rtu(stream, ASK_B, SAYS_222);
        assert_int_equal(read_register(0), 111);
        assert_int_equal(read_register(1), 222);
    }
}

TEST(a_late_identification_answers_the_same_question)
{
    start(500, 1);
    script_rtu(stream, FENCE, NULL);
    script_rtu_reply(stream, 2000, NAME);
    script_rtu(stream, FENCE, NULL);
    struct exchange question = {{PDU_IDENTIFY}, 1, .identifies = true};
    assert_int_equal(link_transact(link, &question, &error), STATUS_TIMEOUT);
    assert_ok(link_pause(link, 1300, &error), error);
    assert_ok(link_transact(link, &question, &error), error);
    assert_memory_equal(question.reply,
                        "\x11\x03"
                        "AB",
                        5);
}

TEST(an_answer_that_equals_the_reply_before_it_is_asked_for_again)
{
    /* A's reply comes twice, and B's is lost. */
    start_identified(500, 3);
    script_rtu(stream, ASK_A, SAYS_111);
    script_rtu(stream, ASK_B, SAYS_111);
    script_rtu(stream, ASK_B, SAYS_222);
    script_rtu(stream, ASK_B, SAYS_222);
    assert_int_equal(read_register(0), 111);
    assert_int_equal(read_register(1), 222);
}

TEST(a_fence_finds_the_reply_too_many)
{
    start_identified(500, 3);
    script_rtu(stream, ASK_A, SAYS_111);
    script_rtu(stream, FENCE, NAME);
    assert_int_equal(read_register(0), 111);
    assert_ok(link_prove(link, &error), error);
    assert_ok(link_prove(link, &error), error);

    /* A reply to someone else passes for the answer, and the true one follows. */
    script_rtu(stream, ASK_B, SAYS_111);
    script_rtu(stream, FENCE, SAYS_222);
    script_rtu_reply(stream, 120, NAME);
    assert_int_equal(read_register(1), 111);
    assert_int_equal(link_prove(link, &error), STATUS_DOUBTFUL);
}

/* It asks the meter at address 2 once, and waits for up to 3 s. */
static struct link *add_neighbour(void)
{
    struct link *other = link_beside(link, NULL);
    assert_ok(link_set_route(other, &(struct route){line, FRAMING_RTU, 2}, &error), error);
    link_set_timing(other, (struct link_timing){3000, 1});
    return other;
}

static void read_neighbour(struct link *other)
{
    struct mb_block block = {.table = TABLE_HOLDING, .count = 1};
    assert_ok(mb_read(other, &block, &error), error);
    assert_int_equal(pdu_word(block.data), 7);
}

TEST(a_surplus_reply_in_a_neighbours_turn_counts_against_its_own_meter)
{
    start_identified(500, 3);
    struct link *other = add_neighbour();
    script_rtu(stream, "02 03 00 00 00 01", SAYS_222);
    script_rtu_reply(stream, 120, "02 03 02 00 07");
    read_neighbour(other);
    assert_true(link_has_surplus(link));
    assert_false(link_has_surplus(other));
    link_free(other);
}

TEST(a_neighbours_late_reply_does_not_end_a_silence)
{
    start_identified(500, 1);
    struct link *other = add_neighbour();
    script_rtu(stream, "02 03 00 00 00 01", "02 03 02 00 07");
    read_neighbour(other);
    script_rtu(stream, ASK_A, NULL);
    script_rtu_reply(stream, 1000, SAYS_111);
    assert_int_equal(try_read(0), STATUS_TIMEOUT);
    assert_ok(link_pause(other, 1300, &error), error);
    assert_int_equal(link_stats(other).late_replies, 1);
    assert_int_equal(link_silence(other), SILENCE_LONG);
    link_free(other);
}

TEST(replies_that_keep_coming_name_a_second_client)
{
    start_identified(500, 3);
    script_rtu(stream, ASK_B, SAYS_111);
    script_rtu(stream, FENCE, SAYS_222);
    script_rtu_reply(stream, 120, NAME);
    script_rtu_reply(stream, 3000, SAYS_111);
    script_rtu_reply(stream, 6000, SAYS_111);
    read_register(1);
    assert_int_equal(link_prove(link, &error), STATUS_BAD_FRAME);
    assert_contains(error.message, "second client");
}

TEST(a_late_refusal_is_not_blamed_on_the_next_request)
{
    start(500, 1);
    script_rtu(stream, "01 03 00 0B 00 02", NULL);
    script_rtu_reply(stream, 530, "01 83 02");
    expect_q(R);
    struct mb_block block = {.table = TABLE_HOLDING, .address = 11, .count = 2};
    assert_int_equal(mb_read(link, &block, &error), STATUS_TIMEOUT);
    assert_int_equal(read_register(0), 42);
}

TEST(a_network_gets_its_own_allowance)
{
    start_with(STREAM_GATEWAY, (struct link_options){0});
    link_set_timing(link, (struct link_timing){80, 2});
    identify();
    script_rtu(stream, ASK_A, NULL);
    script_rtu(stream, ASK_A, NULL);
    script_rtu_reply(stream, 1400, SAYS_111);
    /* Once a gateway's replies come unevenly, three must agree. */
    script_rtu(stream, FENCE, NAME);
    script_rtu(stream, ASK_A, SAYS_111);
    script_rtu(stream, ASK_A, SAYS_111);
    for (int answer = 0; answer < 3; answer++) {
        script_rtu(stream, ASK_B, NULL);
        script_rtu_reply(stream, 200, SAYS_222);
    }
    assert_int_equal(read_register(0), 111);
    assert_int_equal(read_register(1), 222);
}

TEST(a_sweep_pays_only_its_own_waits)
{
    start(80, 1);
    for (int address = 0; address < 10; address++) {
        char *identify = mem_printf("%02X 11", address);
        char *probe = mem_printf("%02X 03 00 00 00 01", address);
        script_rtu(stream, identify, NULL);
        script_rtu(stream, probe, address == 9 ? "09 03 02 00 2A" : NULL);
        free(identify);
        free(probe);
        aim_at(address);
        struct exchange exchange = {{PDU_IDENTIFY}, 1, .identifies = true};
        assert_int_equal(link_transact(link, &exchange, &error), STATUS_TIMEOUT);
        struct exchange read = {{PDU_READ_HOLDING, 0, 0, 0, 1}, 5, .identifies = true};
        assert_int_equal(link_transact(link, &read, &error),
                         address == 9 ? STATUS_OK : STATUS_TIMEOUT);
    }
    assert_in_range(now_ms(), 0, 20 * 90);
}

TEST(who_may_answer)
{
    start(100, 1);
    script_rtu(stream, ASK_A, "00 03 02 00 2A");
    assert_int_equal(try_read(0), STATUS_BAD_FRAME);
    aim_at(0);
    script_rtu(stream, "00 03 00 00 00 01", "07 03 02 00 2A");
    struct mb_block block = {.table = TABLE_HOLDING, .count = 1};
    assert_ok(mb_read(link, &block, &error), error);
    assert_int_equal(block.responder, 7);

    int64_t replied_us = link_now_us(link);
    aim_at(2);
    script_rtu(stream, "02 03 00 00 00 01", "02 03 02 00 2A");
    assert_int_equal(read_register(0), 42);
    assert_in_range(script_sent_us(stream, 2) - replied_us, 20001, 30000);
}

TEST(endless_noise_ends_in_a_diagnosis)
{
    start(500, 3);
    script_babble(stream, 0, "55 AA 13 FE");
    assert_int_equal(try_write(false), STATUS_BAD_FRAME);
    assert_contains(error.message, "never falls quiet");
    assert_in_range(now_ms(), 0, 1500);

    /* Each burst looks like the start of the reply. */
    start(500, 1);
    script_babble(stream, 70, "01 03 02");
    expect_q(NULL);
    assert_int_equal(try_read(0), STATUS_BAD_FRAME);
    assert_in_range(now_ms(), 0, 8000);
}

TEST(the_reply_to_another_master_is_not_ours)
{
    start(500, 1);
    for (int round = 0; round < 2; round++) {
        script_rtu(stream, ASK_A, NULL);
        script_rtu_reply(stream, 10, ASK_B);
        script_rtu_reply(stream, 70, SAYS_222);
        assert_int_equal(try_read(0), STATUS_BAD_FRAME);
    }
    assert_contains(error.message, "Another master");
}

TEST(frequent_stray_bytes_suggest_bias_resistors)
{
    start(500, 1);
    for (int i = 0; i < 6; i++) {
        if (i < 5)
            assert_null(link_advice(link));
        expect_q(R " 00");
        read_register(0);
    }
    assert_non_null(link_advice(link));
    assert_contains(link_advice(link), "bias resistors");
}

TEST(read_only_and_cancellation_send_nothing)
{
    struct cancel *cancel = cancel_new();
    start_with(STREAM_SERIAL, (struct link_options){.cancel = cancel, .read_only = true});
    assert_int_equal(try_write(false), STATUS_DENIED);
    cancel_request(cancel);
    assert_int_equal(try_read(0), STATUS_CANCELLED);
    link_hold_cancel(link, true);
    expect_q(R);
    assert_int_equal(read_register(0), 42);
    cancel_free(cancel);
}

#define SELECT "01 10 00 63 00 01 02 00 05"
#define SELECTED "01 10 00 63 00 01"

static bool selects_at_99(const uint8_t *pdu, size_t size)
{
    return size > 2 && pdu[0] == PDU_WRITE_REGISTERS && pdu_word(pdu + 1) == 99;
}

static enum status try_select(int address)
{
    static const struct dialect dialect = {.selects = selects_at_99};
    struct mb_block block = {TABLE_HOLDING, address, 1, {0, 5}, .dialect = &dialect};
    return mb_write(link, &block, &error);
}

TEST(a_selection_passes_read_only_and_goes_only_to_a_known_meter)
{
    start_with(STREAM_SERIAL, (struct link_options){.read_only = true});
    assert_int_equal(try_select(99), STATUS_UNSUPPORTED);
    link_allow_selections(link, true);
    assert_int_equal(try_select(100), STATUS_DENIED);
    script_rtu(stream, SELECT, NULL);
    script_rtu(stream, SELECT, SELECTED);
    assert_ok(try_select(99), error);
    aim_at(2);
    assert_int_equal(try_select(99), STATUS_UNSUPPORTED);
    assert_contains(error.message, "has not been identified");
}

TEST(whatever_may_have_changed_a_selection_is_counted)
{
    static const struct {
        const char *heard;
        int upsets;
    } cases[] = {{SELECT, 1}, {SELECTED, 1}, {"02 10 00 63 00 01 02 00 05", 0}, {ASK_B, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        start_identified(500, 3);
        unsigned long long before = link_upsets(link);
        script_rtu_reply(stream, 200, cases[i].heard);
        assert_ok(link_pause(link, 1000, &error), error);
        assert_int_equal(link_upsets(link) - before, cases[i].upsets);
    }
}

TEST(the_trace_shows_everything_but_secrets)
{
    start(100, 1);
    expect_q("FF " R);
    read_register(0);
    script_expect(stream, WRITE);
    script_reply(stream, 1700, WRITE);
    assert_int_equal(try_write(true), STATUS_TIMEOUT);
    assert_ok(link_pause(link, 500, &error), error);
    assert_string_equal(strbuf_text(&trace), "  0.000 # 9600 8N1\n"
                                             "  0.004 > " Q "\n"
                                             "  0.070 ? FF  (noise)\n"
                                             "  0.070 < " R "\n"
                                             "  0.074 > 8 bytes hidden\n"
                                             "  1.682 # no reply\n"
                                             "  1.791 ? 8 bytes hidden  (late reply)\n");
}

#define CASE(name) cmocka_unit_test_teardown(name, finish)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_good_line_costs_only_wire_time_and_the_required_silence),
        CASE(echo_and_stray_bytes_cost_no_retry),
        CASE(a_checksum_that_ends_in_zero_is_kept),
        CASE(a_reply_that_starts_like_its_request_is_not_an_echo),
        CASE(the_echo_of_a_write_is_never_its_reply),
        CASE(pieces_make_one_frame_whatever_they_hold),
        CASE(a_bad_reply_is_asked_for_again_a_bounded_number_of_times),
        CASE(where_asking_again_has_helped_it_is_done_twice_as_often),
        CASE(a_corrupt_reply_costs_a_fence_and_no_timeout),
        CASE(a_refused_read_is_tried_once_more),
        CASE(a_late_reply_never_answers_the_next_request),
        CASE(what_is_owed_never_expires),
        CASE(with_no_fence_a_reply_that_may_be_late_is_not_believed),
        CASE(the_reply_to_a_retry_answers_nothing_else),
        CASE(a_late_identification_answers_the_same_question),
        CASE(an_answer_that_equals_the_reply_before_it_is_asked_for_again),
        CASE(a_fence_finds_the_reply_too_many),
        CASE(a_surplus_reply_in_a_neighbours_turn_counts_against_its_own_meter),
        CASE(a_neighbours_late_reply_does_not_end_a_silence),
        CASE(replies_that_keep_coming_name_a_second_client),
        CASE(a_late_refusal_is_not_blamed_on_the_next_request),
        CASE(a_network_gets_its_own_allowance),
        CASE(a_sweep_pays_only_its_own_waits),
        CASE(who_may_answer),
        CASE(endless_noise_ends_in_a_diagnosis),
        CASE(the_reply_to_another_master_is_not_ours),
        CASE(frequent_stray_bytes_suggest_bias_resistors),
        CASE(read_only_and_cancellation_send_nothing),
        CASE(a_selection_passes_read_only_and_goes_only_to_a_known_meter),
        CASE(whatever_may_have_changed_a_selection_is_counted),
        CASE(the_trace_shows_everything_but_secrets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
