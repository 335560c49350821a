/* The simulated line's queue, gateways and moved cable, seen as bytes with no link in between. */
#include "link/frame/frame.h"
#include "link/frame/pdu.h"
#include "link/stream_ops.h"
#include "support/rig.h"
#include "support/testing.h"
#include "util/mem.h"

#define GATEWAY_SILENT (-0x0B)
#define NOTHING (-1000)
#define CLOSED (-1001)

static const char descriptor[] =
    "[model]\nformat = 1\nname = gauge\ntitle = Gauge\ndriver = modbus\n"
    "bauds = 9600\nlevels = work\n"
    "[param a]\nlabel = A\nregister = 400001\ntype = u16\nlevel = work\n"
    "[param b]\nlabel = B\nregister = 400002\ntype = u16\nlevel = work\n";

static struct rig *rig;
static struct stream *stream;
static struct frame request, reply;

static enum framing framing(void)
{
    return stream->kind == STREAM_MODBUS_TCP ? FRAMING_TCP : FRAMING_RTU;
}

static void connect_again(void)
{
    stream_close(stream);
    stream = sim_stream(rig->bus);
    struct route route = sim_meter_route(rig->meters[0]);
    assert_int_equal(stream->ops->configure(stream, &route.line, NULL), STATUS_OK);
}

static void arrive(enum stream_kind kind)
{
    rig_install("gauge", descriptor, NULL);
    rig = rig_new("gauge");
    rig_order(rig, "a=111");
    rig_order(rig, "b=122");
    sim_bus_reach_by(rig->bus, kind);
    connect_again();
}

static int leave(void **state)
{
    (void)state;
    stream_close(stream);
    stream = NULL;
    rig_free(rig);
    return 0;
}

static void ask(int address)
{
    request = (struct frame){.address = 1,
                             .transaction = request.transaction + 1,
                             .pdu = {PDU_READ_HOLDING, 0, (uint8_t)address, 0, 1},
                             .size = 5};
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t count = frame_wrap_request(framing(), &request, bytes);
    assert_int_equal(stream->ops->write(stream, bytes, count, NULL), STATUS_OK);
}

/* The next reply's value, or minus its exception code. */
static int hear(int64_t within_ms)
{
    int64_t deadline_us = sim_bus_now_us(rig->bus) + within_ms * 1000;
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t count = 0, length;
    do {
        enum status status =
            stream->ops->read(stream, bytes + count++, 1, &length, deadline_us, NULL, NULL);
        if (status != STATUS_OK)
            return status == STATUS_PORT_LOST ? CLOSED : NOTHING;
    } while (framer_for(framing())->parse_reply(bytes, count, &request, &reply, &length) !=
             FRAME_WHOLE);
    return reply.pdu[0] & PDU_EXCEPTION_FLAG ? -reply.pdu[1] : (int)pdu_word(reply.pdu + 2);
}

static int read_register(int address)
{
    ask(address);
    return hear(1500);
}

TEST(nothing_overtakes_a_late_reply)
{
    arrive(STREAM_SERIAL);
    rig_order(rig, "line:next=none*2,late:30000");
    assert_int_equal(read_register(1), 122);
    assert_int_equal(read_register(1), 122);
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(1), NOTHING);
    assert_int_equal(hear(26000), NOTHING);
    assert_int_equal(hear(2000), 111);
    assert_int_equal(hear(200), 122);
}

TEST(a_repeat_keeps_its_place_in_the_queue)
{
    arrive(STREAM_GATEWAY);
    rig_order(rig, "line:next=repeated:5000");
    assert_int_equal(read_register(0), 111);
    assert_int_equal(read_register(1), NOTHING);
    assert_int_equal(hear(4000), 111);
    assert_int_equal(hear(200), 122);
}

TEST(a_gateway_stays_one_behind_until_the_line_rests)
{
    arrive(STREAM_MODBUS_TCP);
    rig_order(rig, "line:gateway-timeout=1000");
    rig_order(rig, "line:delay=200");
    rig_order(rig, "line:next=late:1200");
    assert_int_equal(read_register(0), GATEWAY_SILENT);
    assert_int_equal(read_register(1), 111);
    assert_int_equal(reply.transaction, request.transaction);
    assert_int_equal(read_register(0), 122);
    assert_int_equal(hear(1000), NOTHING);
    assert_int_equal(read_register(1), 122);
    assert_int_equal(read_register(0), 111);
}

TEST(a_gateways_own_refusal_overtakes_and_a_held_request_does_not)
{
    arrive(STREAM_MODBUS_TCP);
    rig_order(rig, "line:next=held:5000,none,late:2000,no-path");
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(1), NOTHING);
    assert_int_equal(hear(2500), 111);
    assert_int_equal(hear(200), 122);
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(1), -0x0A);
    assert_int_equal(hear(1000), 111);
}

TEST(a_second_client_shows_only_by_its_replies)
{
    arrive(STREAM_GATEWAY);
    assert_int_equal(read_register(1), 122);
    rig_order(rig, "line:second-client=1000");
    assert_int_equal(hear(1200), 122);
    assert_int_equal(hear(900), NOTHING);
    rig_order(rig, "b=5");
    assert_int_equal(hear(300), 5);
    rig_order(rig, "line:second-client=off");
    assert_int_equal(hear(5000), NOTHING);
}

TEST(the_cable_moves_to_a_twin_and_back)
{
    arrive(STREAM_SERIAL);
    rig_order(rig, "line:twin=gauge@9");
    rig_order(rig, "a@twin=333");
    rig_order(rig, "line:next=none,moved:2000,none*2,moved:1000");
    assert_int_equal(read_register(0), 111);
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(0), 333);
    assert_int_equal(read_register(1), 1); /* a fresh gauge holds 0 */
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(0), 111);
}

TEST(a_meter_is_deaf_for_a_while_after_each_reply)
{
    arrive(STREAM_SERIAL);
    rig_order(rig, "line:deaf=60");
    assert_int_equal(read_register(0), 111);
    assert_int_equal(hear(50), NOTHING);
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(0), 111);
    assert_int_equal(hear(61), NOTHING);
    assert_int_equal(read_register(1), 122);
    assert_int_equal(sim_bus_fault_counts(rig->bus).exchanges[FAULT_UNHEARD], 1);
}

TEST(a_closed_or_stuck_connection_needs_a_new_one)
{
    arrive(STREAM_GATEWAY);
    rig_order(rig, "line:next=closed,stuck");
    assert_int_equal(read_register(0), CLOSED);
    connect_again();
    assert_int_equal(read_register(0), NOTHING);
    assert_int_equal(read_register(0), NOTHING);
    connect_again();
    rig_order(rig, "line:idle=2000");
    assert_int_equal(read_register(0), 111);
    assert_int_equal(hear(1900), NOTHING);
    assert_int_equal(hear(200), CLOSED);
}

TEST(a_reply_may_outlive_its_connection)
{
    arrive(STREAM_GATEWAY);
    for (int lingers = 0; lingers < 2; lingers++) {
        rig_order(rig, lingers ? "line:linger=on" : "line:linger=off");
        rig_order(rig, "line:next=late:2000");
        assert_int_equal(read_register(0), NOTHING);
        connect_again();
        assert_int_equal(read_register(1), lingers ? 111 : 122);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(nothing_overtakes_a_late_reply, leave),
        cmocka_unit_test_teardown(a_repeat_keeps_its_place_in_the_queue, leave),
        cmocka_unit_test_teardown(a_gateway_stays_one_behind_until_the_line_rests, leave),
        cmocka_unit_test_teardown(a_gateways_own_refusal_overtakes_and_a_held_request_does_not,
                                  leave),
        cmocka_unit_test_teardown(a_second_client_shows_only_by_its_replies, leave),
        cmocka_unit_test_teardown(the_cable_moves_to_a_twin_and_back, leave),
        cmocka_unit_test_teardown(a_meter_is_deaf_for_a_while_after_each_reply, leave),
        cmocka_unit_test_teardown(a_closed_or_stuck_connection_needs_a_new_one, leave),
        cmocka_unit_test_teardown(a_reply_may_outlive_its_connection, leave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
