/* The real streams, on ptys and loopback sockets that the tests make. */
#include <arpa/inet.h>
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/filter.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "link/modbus/client.h"
#include "link/stream_ops.h"
#include "link/trace_file.h"
#include "os/clock.h"
#include "os/file.h"
#include "os/ports.h"
#include "os/posix/port_trouble.h"
#include "support/testing.h"
#include "util/mem.h"

#define PATIENCE_US 30000000

static struct error error;

static int open_pty(char path[64])
{
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    assert_true(master >= 0 && unlockpt(master) == 0 && ptsname_r(master, path, 64) == 0);
    return master;
}

/* A socket bound to a free loopback port, and that port's name. */
static int bind_loopback(const char *scheme, char port[64])
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    assert_int_equal(bind(fd, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &size), 0);
    snprintf(port, 64, "%s://127.0.0.1:%d", scheme, ntohs(address.sin_port));
    return fd;
}

static struct stream *open_stream(const char *port)
{
    struct stream *stream = NULL;
    assert_ok(stream_open(&stream, port, NULL, &error), error);
    return stream;
}

static void assert_refused(const char *port, enum status status, const char *message)
{
    struct stream *stream = NULL;
    assert_int_equal(stream_open(&stream, port, NULL, &error), status);
    assert_null(stream);
    assert_contains(error.message, message);
}

static enum status read_byte(struct stream *stream, uint8_t *byte, const struct cancel *cancel)
{
    size_t count = 0;
    return stream->ops->read(stream, byte, 1, &count, monotonic_us() + PATIENCE_US, cancel, &error);
}

TEST(a_pty_passes_every_byte_and_gets_its_settings_back_but_for_echo)
{
    char path[64];
    int master = open_pty(path);
    struct termios2 before, during, after;
    assert_int_equal(ioctl(master, TCGETS2, &before), 0);
    before.c_cflag |= CRTSCTS;
    assert_int_equal(ioctl(master, TCSETS2, &before), 0);

    struct stream *stream = open_stream(path);
    assert_ok(
        stream->ops->configure(stream, &(struct line_settings){62500, 8, PARITY_EVEN, 2}, &error),
        error);
    assert_int_equal(ioctl(master, TCGETS2, &during), 0);
    assert_int_equal(during.c_ospeed, 62500);
    assert_int_equal(during.c_cflag & (CSTOPB | CRTSCTS), CSTOPB);
    for (int value = 0; value < 256; value++) {
        uint8_t byte = value;
        assert_ok(stream->ops->write(stream, &byte, 1, &error), error);
        assert_true(read(master, &byte, 1) == 1 && write(master, &byte, 1) == 1);
        assert_ok(read_byte(stream, &byte, NULL), error);
        assert_int_equal(byte, value);
    }
    stream_close(stream);
    assert_int_equal(ioctl(master, TCGETS2, &after), 0);
    assert_true(before.c_lflag & ECHO);
    before.c_lflag &= ~ECHO;
    assert_memory_equal(&after, &before, sizeof before);
    close(master);
}

TEST(a_port_is_locked_and_its_holder_named)
{
    char path[64];
    int master = open_pty(path);
    struct stream *stream = open_stream(path);
    char *holder = mem_printf("busy: test_stream (process %d)", getpid());
    assert_refused(path, STATUS_NO_PORT, holder);
    free(holder);
    stream_close(stream);
    stream_close(open_stream(path));

    assert_false(port_trouble_is_shared(path));
    port_trouble_explain(path, EBUSY, &error);
    assert_contains(error.message, "ModemManager or brltty");
    close(master);
}

TEST(a_symlink_dies_and_comes_back_as_another_device)
{
    const char *name = scratch_path("adapter");
    for (int round = 0; round < 2; round++) {
        char path[64];
        int master = open_pty(path);
        assert_int_equal(symlink(path, name), 0);
        char stable[256];
        ports_stable_path(name, stable, sizeof stable);
        assert_string_equal(stable, name);
        struct stream *stream = open_stream(name);
        close(master);
        uint8_t byte = 0;
        assert_int_equal(read_byte(stream, &byte, NULL), STATUS_PORT_LOST);
        assert_int_equal(stream->ops->write(stream, &byte, 1, &error), STATUS_PORT_LOST);
        assert_int_equal(
            stream->ops->configure(stream, &(struct line_settings){4800, 8, 0, 1}, &error),
            STATUS_PORT_LOST);
        stream_close(stream);
        assert_int_equal(unlink(name), 0);
    }
    assert_int_equal(symlink(scratch_path("unplugged"), name), 0);
    assert_refused(name, STATUS_NO_PORT, "is gone");
}

TEST(a_forbidden_port_names_its_group)
{
    char path[64];
    int master = open_pty(path);
    struct stat info;
    assert_true(chmod(path, 0060) == 0 && stat(path, &info) == 0);
    /* Nothing is forbidden to root. */
    if (geteuid() == 0)
        port_trouble_explain(path, EACCES, &error);
    else
        assert_refused(path, STATUS_NO_PORT, "no permission");
    const struct group *group = getgrgid(info.st_gid);
    assert_contains(error.message, group ? group->gr_name : "ls -lL");
    if (group && info.st_gid != 0)
        assert_contains(error.message, "usermod -aG");
    close(master);
}

TEST(what_is_no_port_is_explained)
{
    assert_refused(scratch_file("notes", "text"), STATUS_NO_PORT, "not a serial port");
    assert_refused("udp://127.0.0.1:1", STATUS_INVALID, "tcp://HOST:PORT");
    static const char *const bad[] = {"tcp://", "tcp://127.0.0.1", "raw://:502", "raw://[]:502",
                                      "tcp://127.0.0.1:65536"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(bad[i], STATUS_INVALID, "needs a host and a port");
    char port[64];
    int deaf = bind_loopback("tcp", port);
    assert_refused(port, STATUS_NO_PORT, "Cannot connect");
    close(deaf);
}

static void *request_cancel(void *cancel)
{
    cancel_request(cancel);
    return NULL;
}

static void lose_packets(int fd, bool lose)
{
    struct sock_filter verdict = BPF_STMT(BPF_RET | BPF_K, lose ? 0 : UINT32_MAX);
    struct sock_fprog filter = {1, &verdict};
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter), 0);
}

TEST(a_write_that_was_given_up_does_not_arrive_when_the_network_is_back)
{
    char port[64];
    int listener = bind_loopback("raw", port);
    assert_int_equal(listen(listener, 0), 0);
    struct link *link = link_new(open_stream(port), NULL);
    int gateway = accept(listener, NULL, NULL);
    lose_packets(gateway, true);
    struct route route = {.line = {9600, 8, PARITY_NONE, 1}, .framing = FRAMING_RTU, .address = 1};
    assert_ok(link_set_route(link, &route, &error), error);
    struct exchange write = {.request = {6, 0, 154, 0, 1}, .request_size = 5};
    assert_int_equal(link_transact(link, &write, &error), STATUS_TIMEOUT);
    link_free(link);

    lose_packets(gateway, false);
    int on = 1;
    setsockopt(gateway, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(gateway, IPPROTO_TCP, TCP_KEEPIDLE, &on, sizeof on);
    uint8_t byte = 0;
    assert_int_equal(recv(gateway, &byte, 1, 0), -1);
    assert_int_equal(errno, ECONNRESET);
    close(gateway);
    close(listener);
}

TEST(a_connection_can_be_cancelled_and_lost)
{
    char port[64];
    int listener = bind_loopback("raw", port);
    assert_int_equal(listen(listener, 0), 0);
    struct stream *stream = open_stream(port);
    assert_int_equal(stream->kind, STREAM_GATEWAY);

    /* The listener's queue is now full, so a second connection hangs. */
    struct cancel *cancel = cancel_new();
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, request_cancel, cancel), 0);
    struct stream *second = NULL;
    assert_int_equal(stream_open(&second, port, cancel, &error), STATUS_CANCELLED);
    pthread_join(thread, NULL);
    uint8_t byte = 0;
    assert_int_equal(read_byte(stream, &byte, cancel), STATUS_CANCELLED);
    cancel_free(cancel);

    close(accept(listener, NULL, NULL));
    assert_int_equal(read_byte(stream, &byte, NULL), STATUS_PORT_LOST);
    stream_close(stream);
    close(listener);
}

static void *serve_four_requests(void *server)
{
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 125, 0);
    for (int i = 0; i < 4; i++) {
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        int size = modbus_receive(server, request);
        if (size > 0)
            modbus_reply(server, request, size, registers);
    }
    modbus_mapping_free(registers);
    return NULL;
}

/* The far end is libmodbus's own server, which shares no code with our framings. */
static void talk_to_libmodbus(struct stream *stream, modbus_t *server, int fd)
{
    modbus_set_slave(server, 17);
    modbus_set_socket(server, fd);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, serve_four_requests, server), 0);
    struct link *link = link_new(stream, NULL);
    link_set_timing(link, (struct link_timing){PATIENCE_US / 1000, 1});
    struct route route = {{19200, 8, PARITY_NONE, 1}, FRAMING_RTU, 17};
    assert_ok(link_set_route(link, &route, &error), error);

    struct mb_block block = {TABLE_HOLDING, 122, 2, .data = {0x41, 0x48, 0x0D, 0x0A}};
    assert_ok(mb_write(link, &block, &error), error);
    block = (struct mb_block){TABLE_HOLDING, 124, 1, .data = {0x11, 0x13}};
    assert_ok(mb_write_single(link, &block, &error), error);
    block = (struct mb_block){.table = TABLE_HOLDING, .count = 125};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data + 244, "\x41\x48\x0D\x0A\x11\x13", 6);
    block.address = 1;
    assert_int_equal(mb_read(link, &block, &error), STATUS_REFUSED);
    assert_int_equal(block.exception, 2);

    pthread_join(thread, NULL);
    link_free(link);
    modbus_free(server);
    close(fd);
}

TEST(libmodbus_serves_us_on_every_kind_of_stream)
{
    char port[64];
    int master = open_pty(port);
    talk_to_libmodbus(open_stream(port), modbus_new_rtu(port, 19200, 'N', 8, 1), master);
    for (int tcp = 0; tcp < 2; tcp++) {
        int listener = bind_loopback(tcp ? "tcp" : "raw", port);
        assert_int_equal(listen(listener, 1), 0);
        struct stream *stream = open_stream(port);
        modbus_t *server =
            tcp ? modbus_new_tcp("127.0.0.1", 0) : modbus_new_rtu(port, 19200, 'N', 8, 1);
        talk_to_libmodbus(stream, server, accept(listener, NULL, NULL));
        close(listener);
    }
}

TEST(a_trace_reaches_its_file_at_once_or_reports_why_not)
{
    struct trace_event event = {TRACE_SENT, 1234000, (const uint8_t *)"\x01\x11\xC0\x2C", 4, ""};
    struct trace_file *file = NULL;
    assert_ok(trace_file_open(&file, scratch_path("trace"), &error), error);
    trace_file_add(file, &event);
    uint8_t *bytes = NULL;
    size_t count = 0;
    assert_ok(file_read(scratch_path("trace"), 100, &bytes, &count, &error), error);
    assert_int_equal(count, 22);
    assert_memory_equal(bytes, "  1.234 > 01 11 C0 2C\n", count);
    free(bytes);
    assert_ok(trace_file_close(file, &error), error);

    assert_int_equal(trace_file_open(&file, scratch_path("no/trace"), &error), STATUS_STORAGE);
    assert_ok(trace_file_open(&file, "/dev/full", &error), error);
    trace_file_add(file, &event);
    assert_int_equal(trace_file_close(file, &error), STATUS_STORAGE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pty_passes_every_byte_and_gets_its_settings_back_but_for_echo),
        cmocka_unit_test(a_port_is_locked_and_its_holder_named),
        cmocka_unit_test(a_symlink_dies_and_comes_back_as_another_device),
        cmocka_unit_test(a_forbidden_port_names_its_group),
        cmocka_unit_test(what_is_no_port_is_explained),
        cmocka_unit_test(a_write_that_was_given_up_does_not_arrive_when_the_network_is_back),
        cmocka_unit_test(a_connection_can_be_cancelled_and_lost),
        cmocka_unit_test(libmodbus_serves_us_on_every_kind_of_stream),
        cmocka_unit_test(a_trace_reaches_its_file_at_once_or_reports_why_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
