/* The table of options. */
#ifndef METERCONF_CLI_OPTIONS_H
#define METERCONF_CLI_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

enum option {
    OPTION_SITE,
    OPTION_PORT,
    OPTION_BAUD,
    OPTION_ADDRESS,
    OPTION_MODEL,
    OPTION_FRAMING,
    OPTION_PARITY,
    OPTION_TIMEOUT,
    OPTION_DEMO,
    OPTION_LABEL,
    OPTION_YES,
    OPTION_CONFIRM,
    OPTION_NO_BACKUP,
    OPTION_ENGINEER,
    OPTION_REASON,
    OPTION_DRY_RUN,
    OPTION_READ_ONLY,
    OPTION_EXPERT,
    OPTION_JSON,
    OPTION_TRACE,
    OPTION_TZ,
    OPTION_LANG,
    OPTION_THEME,
    OPTION_UNITS,
    OPTION_HELP,
    OPTION_VERSION,

    OPTION_ADDRESSES, /* from here on, each belongs to the commands that name it */
    OPTION_CHECK,
    OPTION_CLEAR_ARCHIVES,
    OPTION_METER,
    OPTION_INCLUDE,
    OPTION_ONLY,
    OPTION_JOURNAL,
    OPTION_OUTPUT,
    OPTION_FROM,
    OPTION_TO,
    OPTION_THROUGH,
    OPTION_MONTH,
    OPTION_REPORT_DAY,
    OPTION_LAST,
    OPTION_DAILY,
    OPTION_REREAD,
    OPTION_SYSTEM,
    OPTION_HOURLY,
    OPTION_EXCEL,
    OPTION_FILE,
    OPTION_WITHIN,
    OPTION_CUSTOMER,
    OPTION_CONTRACT,
    OPTION_SEAL,
    OPTION_VERIFIED,
    OPTION_VERIFICATION_DUE,
    OPTION_SINCE,
    OPTION_REALTIME,
    OPTION_LISTEN,
    OPTION_LEVEL,
    OPTION_SET,
    OPTION_COUNT,
};

/* A set of options: OPTIONS_GLOBAL | TAKES(CHECK). */
#define OPTION_BIT(option) (UINT64_C(1) << (option))
#define TAKES(name) OPTION_BIT(OPTION_##name)
#define OPTIONS_GLOBAL (TAKES(ADDRESSES) - 1)

struct option_spec {
    const char *name;  /* "--port" */
    const char *value; /* its placeholder in the help; NULL if it takes none */
    const char *help;
    const char *alias;   /* "-y"; may be NULL */
    bool value_optional; /* so it can only follow an = */
    bool repeats;
};

extern const struct option_spec option_specs[OPTION_COUNT];

#endif
