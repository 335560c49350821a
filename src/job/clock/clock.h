/* A meter's clock: how far it is from the host's, and the model's rules for changing it. */
#ifndef METERCONF_JOB_CLOCK_CLOCK_H
#define METERCONF_JOB_CLOCK_CLOCK_H

#include "job/session/session.h"

/* A sync must land this near. It is verified only if the link's delays cannot hide more than the
 * second figure. */
#define CLOCK_TOLERANCE_S 1.0
#define CLOCK_ERROR_MAX_S 1.5
/* A greater change usually means a wrong zone, and must be confirmed. */
#define CLOCK_JUMP_S 1800

struct clock_reading {
    bool known;           /* false if the meter holds an impossible time */
    double host;          /* the wall-clock time at the end of the measurement */
    double offset_s;      /* meter minus host */
    double uncertainty_s; /* either way */
    int64_t at_us;        /* the same moment, by the link's clock */
    int64_t round_trip_us;
    double correction_ends; /* the host's time when a gradual correction should end; 0 if none */
};

struct clock_words {
    char text[256];
};

#define CLOCK_LINE_COUNT 3

struct clock_line {
    const char *label;
    struct clock_words words;
};

/* Reads the clock until the moment of its tick is known, which takes about a second. */
enum status clock_measure(struct session *session, struct clock_reading *out, struct error *error);
/* The same, and finds out whether a gradual correction is under way. */
enum status clock_look(struct session *session, struct clock_reading *out, struct error *error);
/* A sentence on a correction that is under way. */
struct clock_words clock_correction_words(double ends);
/* "2 min 14 s", whatever the sign. */
struct clock_words clock_span_words(double span_s);
/* "+4.2 s", "-2 min 14 s". In Russian it follows the word for the clock: «спешат на 4,2 с». */
struct clock_words clock_offset_words(double offset_s);
/* "Asia/Omsk, UTC+06:00". */
struct clock_words clock_zone_words(const struct zone *zone);
/* Both clocks and their difference, for people, as they stand when the host's says `host`. */
void clock_describe(const struct clock_reading *reading, const struct zone *zone, double host,
                    struct clock_line lines[CLOCK_LINE_COUNT]);

/* Adds what the model's rules for its clock depend on. */
void clock_list_inputs(const struct model *model, struct param_list *out);
/* How much later a time would have to be for the meter to take it; 0 if it does. */
double clock_short_of_archives_s(const struct values *state, double time);
bool clock_is_gradual(const struct values *state);
/* When a correction of that size, begun now, should end. */
double clock_gradual_end(double now, double offset_s);
/* Fills in reading->correction_ends. */
enum status clock_follow(struct session *session, struct clock_reading *reading,
                         struct error *error);

#endif
