/* The parts of the command line that an end-to-end test cannot reach. */
#include "support/testing.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "util/text.h"

/* These two stand in for os/posix/ports.c, which would look at the computer's real ports. */
size_t ports_list(struct port_info **out)
{
    *out = mem_alloc(3, sizeof **out);
    (*out)[0] = (struct port_info){.path = "built-in", .stable_path = "built-in"};
    (*out)[1] = (struct port_info){"usb0", "by-id/ftdi", "FT232R", true, 0x0403, 0x6001, "A1"};
    (*out)[2] = (struct port_info){"usb1", "by-id/ch340", "CH340", true, 0x1A86, 0x7523, ""};
    return 3;
}

void ports_stable_path(const char *port, char *out, size_t size)
{
    text_copy(out, size, port);
}

/* A pty in place of the three standard descriptors. */
struct screen {
    int master;
    int saved[3];
    char text[2048];
    size_t length;
};

static void screen_open(struct screen *screen)
{
    *screen = (struct screen){.master = posix_openpt(O_RDWR | O_NOCTTY)};
    assert_int_equal(unlockpt(screen->master), 0);
    int terminal = open(ptsname(screen->master), O_RDWR | O_NOCTTY);
    assert_true(terminal >= 0);
    fflush(NULL);
    for (int fd = 0; fd < 3; fd++) {
        screen->saved[fd] = dup(fd);
        dup2(terminal, fd);
    }
    close(terminal);
}

static bool screen_read(struct screen *screen)
{
    size_t room = sizeof screen->text - screen->length - 1;
    ssize_t count = read(screen->master, screen->text + screen->length, room);
    screen->length += count > 0 ? (size_t)count : 0;
    return count > 0;
}

static void screen_close(struct screen *screen)
{
    fflush(NULL);
    for (int fd = 0; fd < 3; fd++) {
        dup2(screen->saved[fd], fd);
        close(screen->saved[fd]);
    }
    while (screen_read(screen))
        continue;
    close(screen->master);
}

TEST(ports_are_listed_as_text_and_as_json)
{
    struct screen screen;
    struct cli text = {0};
    struct cli json = {.json = true};
    screen_open(&screen);
    cmd_ports(&text, NULL);
    cmd_ports(&json, NULL);
    screen_close(&screen);
    assert_contains(screen.text, "built-in\r\nusb0      USB 0403:6001  FT232R  by-id/ftdi\r\n");
    assert_contains(screen.text, "{\"port\": \"usb1\", \"stable_port\": \"by-id/ch340\"");
}

TEST(with_two_adapters_the_engineer_chooses)
{
    struct screen screen;
    struct cli cli = {.args = &(struct args){0}, .env = &(struct job_env){0}};
    struct target target, refused;
    struct port_info chosen, unused;
    screen_open(&screen);
    ssize_t typed = write(screen.master, "3\n4\n", 4);
    enum status first = connect_target(&cli, &target, &chosen, NULL);
    enum status second = connect_target(&cli, &refused, &unused, NULL);
    screen_close(&screen);
    assert_int_equal(typed, 4);
    assert_int_equal(first, STATUS_OK);
    assert_string_equal(target.port, "usb1");
    assert_int_equal(second, STATUS_NO_PORT);
}

static void *type_password_when_asked(void *context)
{
    struct screen *screen = context;
    while (!strstr(screen->text, "password:") && screen_read(screen))
        continue;
    return write(screen->master, "4711\n", 5) == 5 ? screen : NULL;
}

TEST(a_typed_password_is_not_echoed)
{
    struct screen screen;
    struct termios after;
    pthread_t typist;
    char password[16];
    unsetenv("METERCONF_PASSWORD");
    screen_open(&screen);
    pthread_create(&typist, NULL, type_password_when_asked, &screen);
    bool given = terminal_hooks(NULL).password(NULL, password, sizeof password);
    pthread_join(typist, NULL);
    tcgetattr(STDIN_FILENO, &after);
    screen_close(&screen);
    assert_true(given);
    assert_string_equal(password, "4711");
    assert_null(strstr(screen.text, "4711"));
    assert_true(after.c_lflag & ECHO);
}

TEST(a_password_from_the_environment_is_never_cut_short)
{
    char password[5];
    setenv("METERCONF_PASSWORD", "4711", 1);
    assert_true(terminal_hooks(NULL).password(NULL, password, sizeof password));
    assert_string_equal(password, "4711");
    assert_false(terminal_hooks(NULL).password(NULL, password, sizeof password - 1));
}

TEST(exit_codes_keep_their_precedence_in_either_order)
{
    const enum exit_code codes[] = {5, 6, 4, 3, 7, 130, 2, 1, 0};
    for (size_t first = 0; first < COUNT_OF(codes); first++) {
        for (size_t second = 0; second < COUNT_OF(codes); second++) {
            struct cli cli = {0};
            cli_raise(&cli, codes[first]);
            cli_raise(&cli, codes[second]);
            assert_int_equal(cli.exit_code, codes[first < second ? first : second]);
        }
    }
}

TEST(a_grid_counts_columns_and_drops_control_characters)
{
    char text[128] = "";
    FILE *file = fmemopen(text, sizeof text, "w");
    struct grid grid = {0};
    GRID_ROW(&grid, "Вода", "", "1", "");
    GRID_ROW(&grid, "a\tb\033[2J", "", "2", "°C");
    grid_print(&grid, file);
    fclose(file);
    assert_string_equal(text, "Вода     1\na?b?[2J  2  °C\n");
}

TEST(json_has_short_floats_beside_long_totals_and_is_always_utf8)
{
    char text[128] = "";
    FILE *file = fmemopen(text, sizeof text, "w");
    json_t *document = json_pack("[[oooo]]", json_from_number(0.1), json_from_number(-3),
                                 json_from_number(4000000123.1234565), json_from_text("\xFF\""));
    json_write(file, document);
    json_decref(document);
    fclose(file);
    assert_string_equal(text, "[\n  [0.1, -3, 4000000123.1234565, \"\uFFFD\\\"\"]\n]\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ports_are_listed_as_text_and_as_json),
        cmocka_unit_test(with_two_adapters_the_engineer_chooses),
        cmocka_unit_test(a_typed_password_is_not_echoed),
        cmocka_unit_test(a_password_from_the_environment_is_never_cut_short),
        cmocka_unit_test(exit_codes_keep_their_precedence_in_either_order),
        cmocka_unit_test(a_grid_counts_columns_and_drops_control_characters),
        cmocka_unit_test(json_has_short_floats_beside_long_totals_and_is_always_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
