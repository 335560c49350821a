#include "cli/terminal.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "os/channel.h"
#include "os/clock.h"
#include "os/tty.h"
#include "util/str.h"
#include "util/text.h"

static int progress_columns; /* of the progress line on the screen; 0 if there is none */

void terminal_clear_progress(void)
{
    if (progress_columns > 0)
        fprintf(stderr, "\r%*s\r", progress_columns, "");
    progress_columns = 0;
}

static void show_progress(void *context, const struct progress *progress)
{
    (void)context;
    progress_columns = tty_columns(stderr) - 1;

    char *text = progress->total ? mem_printf("%3zu%% %s", 100 * progress->done / progress->total,
                                              progress->text)
                                 : mem_strdup(progress->text);
    struct strbuf line = {0};
    text_sanitize(text);
    text_fit(&line, text, progress_columns);
    fprintf(stderr, "\r%s", strbuf_text(&line));
    strbuf_free(&line);
    free(text);
}

void terminal_say(const char *format, ...)
{
    char text[2 * ERROR_MESSAGE_MAX];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);

    terminal_clear_progress();
    /* Keeps results and messages in order in a shared log. ferror() remembers a failure. */
    fflush(stdout);
    for (char *rest = text; rest;) {
        char *line = str_field(&rest, "\n");
        text_sanitize(line);
        fprintf(stderr, "%s\n", line);
    }
}

static void show_notice(void *context, const char *text)
{
    (void)context;
    if (*text)
        terminal_say("%s", text);
}

bool terminal_is_interactive(void)
{
    return tty_is_terminal(stdin) && tty_is_terminal(stderr);
}

static bool read_byte(const struct cancel *cancel, char *byte)
{
    size_t count = 0;
    return channel_read(channel_stdin(), (uint8_t *)byte, 1, &count, NO_DEADLINE, cancel) ==
           STATUS_OK;
}

bool terminal_ask(const struct cancel *cancel, const char *prompt, char *out, size_t size)
{
    terminal_clear_progress();
    fprintf(stderr, "%s ", prompt);
    char byte;
    for (size_t length = 0; read_byte(cancel, &byte); length++) {
        if (length < size)
            out[length] = byte == '\n' ? '\0' : byte;
        if (byte == '\n')
            return length < size;
    }
    fputc('\n', stderr);
    return false;
}

static bool ask_unseen(const struct cancel *cancel, const char *prompt, char *out, size_t size)
{
    if (!tty_hide_typing())
        return false;
    bool answered = terminal_ask(cancel, prompt, out, size);
    tty_show_typing();
    return answered;
}

const char *terminal_ask_secret(const struct cancel *cancel, const struct param *param,
                                char out[VALUE_TEXT_MAX])
{
    if (!(param->tags & TAG_SECRET) || !terminal_is_interactive())
        return NULL;
    char *prompt =
        mem_printf(_("%s. Type the value, which is not shown:"), phrase_text(param->label));
    bool answered = ask_unseen(cancel, prompt, out, VALUE_TEXT_MAX);
    free(prompt);
    return answered ? out : NULL;
}

static bool give_password(void *cancel, char *out, size_t size)
{
    const char *password = getenv("METERCONF_PASSWORD");
    if (password && *password)
        return (size_t)snprintf(out, size, "%s", password) < size;
    return terminal_is_interactive() && ask_unseen(cancel, _("The meter's password:"), out, size) &&
           *out;
}

struct job_hooks terminal_hooks(struct cancel *cancel)
{
    return (struct job_hooks){
        .progress = tty_is_terminal(stderr) ? show_progress : NULL,
        .notice = show_notice,
        .password = give_password,
        .context = cancel,
    };
}
