#include "util/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"

/* The scratch copy is longer than the message, so that text_copy() chooses where to cut. */
PRINTF_LIKE(3, 0) static void put(struct error *error, size_t at, const char *format, va_list args)
{
    char text[ERROR_MESSAGE_MAX + 8];
    vsnprintf(text, sizeof text, format, args);
    text_copy(error->message + at, sizeof error->message - at, text);
}

void error_format(struct error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list args;
    va_start(args, format);
    put(error, 0, format, args);
    va_end(args);
}

void error_append(struct error *error, const char *format, ...)
{
    if (!error)
        return;
    size_t length = strlen(error->message);
    if (length + 2 >= sizeof error->message)
        return;
    va_list args;
    va_start(args, format);
    put(error, length ? length + 1 : 0, format, args);
    va_end(args);
    if (length)
        error->message[length] = '\n';
}

bool status_is_link_failure(enum status status)
{
    return status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME || status == STATUS_DOUBTFUL ||
           status == STATUS_PORT_LOST;
}
