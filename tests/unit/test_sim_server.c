/* The simulator on a pty and on loopback, with libmodbus as the client. */
#include "support/testing.h"

#include <modbus.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "os/clock.h"
#include "os/posix/descriptor.h"
#include "support/sim_probe.h"

#define SENSOR_TYPE 12

static struct {
    struct catalog *catalog;
    struct sim_bus *bus;
    struct sim_server *server;
    struct cancel *cancel;
    pthread_t thread;
    enum status status;
    int orders[2];
    int answers[2];
} served;

static void answer(const char *problem)
{
    if (write(served.answers[1], problem ? "-" : "+", 1) != 1)
        abort();
}

static void *run(void *unused)
{
    served.status = sim_server_run(served.server, &(struct channel){.fd = served.orders[0]}, answer,
                                   served.cancel, NULL);
    return unused;
}

static void serve(const char *listen, enum sim_pace pace)
{
    struct error error;
    served.catalog = catalog_load();
    served.bus = sim_bus_new(served.catalog, pace);
    served.cancel = cancel_new();
    assert_int_equal(pipe(served.orders) | pipe(served.answers), 0);
    assert_ok(sim_bus_add(served.bus, "tsrv-043", NULL, &error), error);
    assert_ok(sim_server_open(&served.server, served.bus, listen, &error), error);
    assert_int_equal(pthread_create(&served.thread, NULL, run, NULL), 0);
}

static int stop(void **state)
{
    (void)state;
    cancel_request(served.cancel);
    pthread_join(served.thread, NULL);
    for (int i = 0; i < 2; i++) {
        close(served.orders[i]);
        close(served.answers[i]);
    }
    sim_server_close(served.server);
    cancel_free(served.cancel);
    sim_bus_free(served.bus);
    catalog_free(served.catalog);
    return served.status;
}

/* One whole visit: the register's value, or -1. */
static int visit(modbus_t *client, int wait_ms, int new_value)
{
    uint16_t value;
    modbus_set_slave(client, 1);
    modbus_set_response_timeout(client, wait_ms / 1000, wait_ms % 1000 * 1000);
    modbus_set_byte_timeout(client, 10, 0);
    assert_int_equal(modbus_connect(client), 0);
    if (new_value >= 0)
        modbus_write_register(client, SENSOR_TYPE, (uint16_t)new_value);
    int count = modbus_read_registers(client, SENSOR_TYPE, 1, &value);
    modbus_close(client);
    modbus_free(client);
    return count == 1 ? value : -1;
}

static modbus_t *on_pty(int baud, int stop_bits)
{
    return modbus_new_rtu(sim_server_port(served.server), baud, 'N', 8, stop_bits);
}

static char order(const char *line)
{
    char result = 0;
    assert_int_equal(write(served.orders[1], line, strlen(line)), strlen(line));
    assert_int_equal(read(served.answers[0], &result, 1), 1);
    return result;
}

TEST(clients_come_and_go_on_a_pty)
{
    serve(NULL, PACE_INSTANT);
    assert_int_equal(visit(on_pty(4800, 1), 10000, 4), 4);
    assert_int_equal(visit(on_pty(4800, 1), 10000, -1), 4);
    assert_int_equal(order("level=work\r\n"), '+');
    assert_int_equal(order("\nnonsense\n"), '-');
    assert_int_equal(visit(on_pty(4800, 1), 10000, 1), 4);
    assert_int_equal(order("baud=2400\n"), '+');
    assert_int_equal(visit(on_pty(2400, 1), 10000, -1), 4);
    assert_int_equal(visit(on_pty(4800, 1), 100, -1), -1);
    assert_int_equal(visit(on_pty(2400, 2), 100, -1), -1);
}

TEST(wire_pace_is_never_faster_than_the_wire)
{
    serve(NULL, PACE_WIRE);
    int64_t start_us = monotonic_us();
    assert_int_equal(visit(on_pty(4800, 1), 10000, -1), 2);
    assert_true(monotonic_us() - start_us >= 50000 + (8 + 7) * 2083);
}

TEST(serves_modbus_tcp)
{
    serve("tcp", PACE_INSTANT);
    const char *port = strrchr(sim_server_port(served.server), ':') + 1;
    assert_int_equal(visit(modbus_new_tcp_pi("127.0.0.1", port), 10000, 5), 5);
    assert_int_equal(visit(modbus_new_tcp_pi("127.0.0.1", port), 10000, -1), 5);
}

TEST(serves_serial_frames_as_a_gateway)
{
    serve("raw", PACE_INSTANT);
    const char *port = strrchr(sim_server_port(served.server), ':') + 1;
    modbus_t *connection = modbus_new_tcp_pi("127.0.0.1", port);
    assert_int_equal(modbus_connect(connection), 0);
    int fd = modbus_get_socket(connection);
    struct pollfd readable = {.fd = fd, .events = POLLIN};
    uint8_t reply[16];
    assert_int_equal(write(fd, "\x01\x07\x41\xE2", 4), 4);
    assert_int_equal(poll(&readable, 1, 10000), 1);
    assert_int_equal(read(fd, reply, sizeof reply), 5);
    assert_memory_equal(reply, "\x01\x07\x00\x22\x30", 5);
    modbus_close(connection);
    modbus_free(connection);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(clients_come_and_go_on_a_pty, stop),
        cmocka_unit_test_teardown(wire_pace_is_never_faster_than_the_wire, stop),
        cmocka_unit_test_teardown(serves_modbus_tcp, stop),
        cmocka_unit_test_teardown(serves_serial_frames_as_a_gateway, stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
