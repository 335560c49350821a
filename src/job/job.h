/* What every job works with. `main` fills it in, and hands it to one of the two fronts. */
#ifndef METERCONF_JOB_JOB_H
#define METERCONF_JOB_JOB_H

#include <stdbool.h>
#include <stddef.h>

#include "link/link.h"
#include "model/load/catalog.h"
#include "os/cancel.h"
#include "os/zone.h"
#include "store/store.h"
#include "util/strbuf.h"

struct progress {
    const char *text; /* translated: "Trying 9600 8N1, address 1" */
    size_t done;
    size_t total; /* 0 if unknown */
};

/* Called on the thread that runs the job. Any may be NULL. */
struct job_hooks {
    void (*progress)(void *context, const struct progress *progress);
    /* Something to know, though the job goes on. "" takes back what was said before. */
    void (*notice)(void *context, const char *text);
    /* False if none is given. */
    bool (*password)(void *context, char *out, size_t size);
    void (*trace)(void *context, const struct trace_event *event);
    void *context;
};

#define BAUD_MIN 50
#define BAUD_MAX 4000000
#define TIMEOUT_MAX_MS 600000

/* What the user said about where the meter is. Each field narrows detection. */
struct target {
    const char *port;   /* NULL: the USB adapter, if there is exactly one */
    const char *model;  /* NULL: any */
    int baud;           /* 0: any */
    int address;        /* -1: any */
    int framing;        /* an enum framing; -1: any */
    int parity;         /* an enum parity; -1: any */
    int timeout_ms;     /* 0: the models' own */
    bool keep_looking;  /* after the likely addresses, sweep all of them until cancelled */
    const char *label;  /* the engineer's name for the meter; may be NULL */
    bool tell_duration; /* give notice of a survey that will take minutes */
};

#define TARGET_ANY ((struct target){.address = -1, .framing = -1, .parity = -1})

struct model_shelf;
struct trace_file;

/* Everything is borrowed. Each line, and each session on it, may have its own. */
struct job_env {
    const struct catalog *catalog;
    struct model_shelf *shelf; /* NULL: each session loads its own model */
    struct store *store;
    struct cancel *cancel;
    /* Opens a port by name, and again for each reconnection. */
    enum status (*open_stream)(void *context, struct stream **out, const char *port,
                               const struct cancel *cancel, struct error *error);
    void *stream_context;
    const char *fixed_port;    /* if set, it stands in for every port */
    const char *password_hint; /* a notice to give before the password is asked for; may be NULL */
    struct trace_file *trace_file; /* --trace; may be NULL */
    struct job_hooks hooks;
    const struct zone *zone;       /* the site's; NULL for the computer's own */
    double (*host_time)(void);     /* NULL for zone_now(); a virtual line needs a clock to match */
    const char *engineer, *reason; /* for the history of each write; either may be NULL */
    const char *site;        /* the card in use; NULL for the one that has the serial number */
    const char *site_serial; /* that card's meter; NULL or "" if it names none */
    bool zone_given;         /* by the user, so no card changes it */
    bool any_meter;          /* a session may be opened on another than that one */
    bool transient;          /* keep no file in the state folder */
    bool read_only;
    bool dry_run;
    bool expert;
};

/* The host's clock, in the site's zone. */
double job_host_time(const struct job_env *env);
void job_report(const struct job_env *env, size_t done, size_t total, const char *format, ...)
    PRINTF_LIKE(4, 5);
void job_notice(const struct job_env *env, const char *format, ...) PRINTF_LIKE(2, 3);
/* "3 min". */
void job_add_duration(struct strbuf *text, double seconds);
/* "3 min left". */
void job_add_time_left(struct strbuf *text, double seconds);
/* Gives what the store has to say, if anything, as a notice. */
void job_pass_on_notice(const struct job_env *env);

#endif
