/* How a call ended, and the message that explains it to the user. */
#ifndef METERCONF_UTIL_STATUS_H
#define METERCONF_UTIL_STATUS_H

#include <stdbool.h>

enum status {
    STATUS_OK,
    STATUS_INVALID,     /* bad usage, value or file */
    STATUS_DENIED,      /* too low an access level, read-only mode, or no consent */
    STATUS_CHANGED,     /* another meter, or another old value, than expected */
    STATUS_UNSUPPORTED, /* this model cannot do that */
    STATUS_NO_PORT,     /* the port cannot be opened */
    STATUS_PORT_LOST,   /* the port went away while open */
    STATUS_NO_METER,    /* detection found nothing of ours */
    STATUS_TIMEOUT,     /* no reply */
    STATUS_BAD_FRAME,   /* bytes came, but no valid reply */
    STATUS_DOUBTFUL,    /* what was read is not proven to answer our requests: read it again */
    STATUS_BUSY,        /* the meter is at other work, and did not take the request */
    STATUS_ACCEPTED,    /* the meter took a write, and is still carrying it out */
    STATUS_REFUSED,     /* the meter answered with a refusal */
    STATUS_STORAGE,     /* a local file or the database could not be written */
    STATUS_CANCELLED,
};

#define ERROR_MESSAGE_MAX 4096

/* A translated message that names the cause and the next step. It may have several lines. */
struct error {
    char message[ERROR_MESSAGE_MAX];
};

#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* Each accepts a NULL error, and the arguments may point into the present message. */
void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Adds a line to the message. */
void error_append(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Sets the message and yields the status: `return FAIL(error, STATUS_INVALID, _("..."));` */
#define FAIL(error, result, ...) (error_format((error), __VA_ARGS__), (enum status)(result))

/* Returns the call's status from the calling function, unless it is STATUS_OK. It is for where
 * nothing needs freeing. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum status tried = (call);                                                                \
        if (tried != STATUS_OK)                                                                    \
            return tried;                                                                          \
    } while (0)

/* True when the meter could not be reached, so a request may or may not have taken effect. */
bool status_is_link_failure(enum status status);

#endif
