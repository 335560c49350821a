/* A model's rules for `check`, from devices/checks/. */
#ifndef METERCONF_MODEL_LOAD_RULES_H
#define METERCONF_MODEL_LOAD_RULES_H

#include "model/values.h"
#include "util/strbuf.h"

enum severity {
    SEVERITY_ERROR,
    SEVERITY_WARNING,
};

/* Words, then the value of one $(...) unless it is the last piece. */
struct rule_piece {
    const char *words;
    const struct expr *value;
    const struct param *param; /* if the expression is only its name */
};

struct rule {
    const char *id;
    enum severity severity;
    const struct expr *when;
    struct rule_piece *seen; /* in the interface language */
    size_t seen_count;
    struct phrase why;
    struct phrase advice;
    struct param_list fields; /* to change, the likeliest first */
};

struct rules {
    struct rule *items;
    size_t count;
    struct param_list needs;       /* all that the rules look at */
    struct param_list mild_alarms; /* warnings, where other alarms are errors */
    const struct expr *period_s;   /* from one measurement to the next; may be NULL */
    const struct param *counter;   /* changes with each measurement; may be NULL */
    bool shared;                   /* so rules_free() leaves them */
    struct ini ini;
};

/* Borrows the model. A model with no file has no rules. */
enum status rules_load(struct rules **out, const struct model *model, struct error *error);
void rules_free(struct rules *rules);
/* Adds what the rule saw, with the values filled in. */
void rule_describe(struct strbuf *out, const struct rule *rule, const struct values *values);

/* "error" or "warning", the same in every language. */
const char *severity_name(enum severity severity);
const char *severity_text(enum severity severity);

#endif
