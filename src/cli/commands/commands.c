#include "cli/commands/commands.h"

#include "cli/sites/sites.h"

#define MANY SIZE_MAX
#define OPTIONS_PERIOD (TAKES(FROM) | TAKES(TO) | TAKES(THROUGH) | TAKES(MONTH) | TAKES(REPORT_DAY))
#define OPTIONS_ROUTINE (TAKES(OUTPUT) | TAKES(MONTH) | TAKES(REPORT_DAY) | TAKES(HOURLY))
#define OPTIONS_ONE_METER                                                                          \
    (TAKES(BAUD) | TAKES(ADDRESS) | TAKES(MODEL) | TAKES(FRAMING) | TAKES(PARITY) | TAKES(LABEL))
#define BLANK_CLOCK "{\"meter\": null, \"host\": null, \"offset_s\": null}"
#define BLANK_DUMP "{\"model\": null, \"settings\": []}"
#define BLANK_MODEL "{\"model\": null, \"parameters\": [], \"commands\": [], \"archives\": []}"
#define BLANK_REPORT "{\"file\": null}"

const struct cli_command cli_commands[] = {
    {"ports", cmd_ports, "", 0, 0, OPTIONS_GLOBAL, N_("List the serial ports"),
     N_("Nothing is sent to any of them."), "[]"},
    {"scan", cmd_scan, "[--addresses LIST]", 0, 0, OPTIONS_GLOBAL | TAKES(ADDRESSES),
     N_("Find a meter"),
     N_("--baud, --address, --model, --framing and --parity each narrow the search."), "[]"},
    {"get", cmd_get, "[NAME...]", 0, MANY, OPTIONS_GLOBAL,
     N_("Read parameters, or all settings and readings"),
     N_("A NAME is a parameter's name, its number in the maker's document, or a\n"
        "pattern such as 't1.*'. meterconf describe MODEL lists them."),
     "[]"},
    {"set", cmd_set, "NAME=VALUE...", 1, MANY, OPTIONS_GLOBAL,
     N_("Write settings, and verify them by reading back"),
     N_("A VALUE is a number, with a point or a comma, or a choice's label or code.\n"
        "One bad value stops them all. With no terminal, writing needs --yes."),
     "[]"},
    {"copy", cmd_copy, "FROM TO", 2, 2, OPTIONS_GLOBAL,
     N_("Copy one of a regulator's programs to another"),
     N_("As in: copy program1 program2. It is reviewed, verified and undone as a set is."), "[]"},
    {"run", cmd_run, "COMMAND [VALUE]", 1, 2, OPTIONS_GLOBAL,
     N_("Run a meter's command, and verify its effect"),
     N_("meterconf describe MODEL lists the commands. One that erases data needs\n"
        "--confirm SERIAL, and the settings and archives are saved first."),
     "[]"},
    {"clock", cmd_clock, "[sync]", 0, 1, OPTIONS_GLOBAL | TAKES(CLEAR_ARCHIVES) | TAKES(ADDRESSES),
     N_("Show the meter's clock, or sync it with this computer's"),
     N_("For a site in another time zone, give --tz. A change of over 30 minutes needs\n"
        "--confirm SERIAL; with --addresses, list the serial numbers with commas."),
     BLANK_CLOCK},
    {"archive", cmd_archive, "[NAME]", 0, 1,
     OPTIONS_GLOBAL | OPTIONS_PERIOD | TAKES(LAST) | TAKES(OUTPUT) | TAKES(EXCEL) | TAKES(METER) |
         TAKES(FILE) | TAKES(REREAD),
     N_("List the archives, or read and save one"),
     N_("Only records that are not yet saved are fetched. -o takes a .csv, .xlsx or\n"
        ".json file. With --meter or --file, no port is opened."),
     "[]"},
    {"backup", cmd_backup, "-o DIR [ARCHIVE...]", 0, MANY,
     OPTIONS_GLOBAL | TAKES(OUTPUT) | TAKES(ADDRESSES),
     N_("Write the settings and archives to a folder"),
     N_("It tells the total time first; --dry-run stops there. All archives are taken\n"
        "unless some are named. No file is ever replaced."),
     "[]"},
    {"statement", cmd_statement, "PERIOD", 0, 0,
     OPTIONS_GLOBAL | OPTIONS_PERIOD | TAKES(SYSTEM) | TAKES(HOURLY) | TAKES(OUTPUT) |
         TAKES(EXCEL) | TAKES(METER) | TAKES(CUSTOMER) | TAKES(CONTRACT) | TAKES(VERIFICATION_DUE),
     N_("Make the statement of consumption"),
     N_("A PERIOD is --month, or --from with --through or --to. -o takes an .html, .xlsx\n"
        "or .csv file. With --meter, no port is opened."),
     "[]"},
    {"dump", cmd_dump, "[-o FILE]", 0, 0, OPTIONS_GLOBAL | TAKES(OUTPUT) | TAKES(METER),
     N_("Write a snapshot of the settings"),
     N_("It goes to -o FILE, or to standard output. With --meter, it is that meter's\n"
        "last stored read, and no port is opened."),
     BLANK_DUMP},
    {"diff", cmd_diff, "FILE [FILE]", 0, 2, OPTIONS_GLOBAL | TAKES(METER),
     N_("Compare a snapshot with the meter, or with another"),
     N_("--meter stands for a FILE: that meter's last stored read. The exit code is 1\n"
        "if a setting differs."),
     "[]"},
    {"apply", cmd_apply, "FILE", 0, 1, OPTIONS_GLOBAL | TAKES(METER) | TAKES(INCLUDE),
     N_("Write the settings in which a snapshot differs"),
     N_("--meter stands for the FILE: that meter's last stored read. Totals, clocks and\n"
        "commands are never written. If it is interrupted, run it again."),
     "[]"},
    {"replace", cmd_replace, "SERIAL -o FILE", 1, 1,
     OPTIONS_GLOBAL | TAKES(OUTPUT) | TAKES(INCLUDE) | TAKES(CUSTOMER) | TAKES(SEAL),
     N_("Put the connected meter in an old one's place"),
     N_("It copies the stored settings of meter SERIAL, and writes the act to an HTML\n"
        "file. If the old meter still answers, run backup on it first."),
     "[]"},
    {"edit", cmd_edit, "FILE", 1, 1, OPTIONS_GLOBAL, N_("Open a snapshot in the console's forms"),
     N_("No port is opened. With --model, a FILE that does not exist starts empty."), "[]"},
    {"check", cmd_check, "[FILE]", 0, 1, OPTIONS_GLOBAL | TAKES(ADDRESSES),
     N_("Look for commissioning mistakes"),
     N_("With a snapshot it opens no port, and runs the rules that need no readings.\n"
        "The exit code is 1 if there is an error."),
     "[]"},
    {"diagnose", cmd_diagnose, "PERIOD", 0, 0,
     OPTIONS_GLOBAL | OPTIONS_PERIOD | TAKES(DAILY) | TAKES(OUTPUT) | TAKES(METER) | TAKES(FILE),
     N_("Find what went wrong in a period, and when"),
     N_("A PERIOD is --month, or --from with --through. -o takes an .html file. With\n"
        "--meter or --file FILE.csv, no port is opened. The exit code is 1 if there is\n"
        "an error."),
     "[]"},
    {"handover", cmd_handover, "", 0, 0, OPTIONS_GLOBAL,
     N_("Show the checklist of a first commissioning"),
     N_("Each step is ticked from what the meter says, and nothing is written. The exit\n"
        "code is 1 while a step is left."),
     "[]"},
    {"report", cmd_report, "-o FILE", 0, 0,
     OPTIONS_GLOBAL | TAKES(OUTPUT) | TAKES(CUSTOMER) | TAKES(SEAL) | TAKES(VERIFIED) |
         TAKES(VERIFICATION_DUE) | TAKES(SINCE),
     N_("Write the printable report of a visit"),
     N_("-o names the HTML file. Texts are printed as given. One that is left out comes\n"
        "from the site's card, or gets room to write it in."),
     BLANK_REPORT},
    {"history", cmd_history, "[WORD...]", 0, MANY,
     OPTIONS_GLOBAL | OPTIONS_PERIOD | TAKES(METER) | TAKES(JOURNAL) | TAKES(OUTPUT) | TAKES(EXCEL),
     N_("List who changed what, oldest first"),
     N_("It merges our writes, outside changes and the meter's saved journal. A row must\n"
        "hold each WORD. -o takes a .html page to print, or a .xlsx, .csv or .json table.\n"
        "No port is opened without --journal."),
     "[]"},
    {"undo", cmd_undo, "[SET]", 0, 1, OPTIONS_GLOBAL | TAKES(ONLY),
     N_("Reverse this meter's last set or apply"),
     N_("Repeat it to step further back, or give a set's number from the history.\n"
        "It stops if a value has changed since; --only then reverses the other rows."),
     "[]"},
    {"visit", cmd_visit, "[-o FILE]", 0, 0, OPTIONS_GLOBAL | OPTIONS_ROUTINE,
     N_("Make the routine visit, and write its act and the statement"),
     N_("It reads the new records, the settings and the clock, and runs the check and the\n"
        "diagnosis since the last visit. Nothing is written to the meter. -o names the\n"
        "act's HTML file. The exit code is 1 if there is an error."),
     "{\"file\": null}"},
    {"collect", cmd_collect, "[NAME...] [-o DIR]", 0, MANY,
     (OPTIONS_GLOBAL & ~OPTIONS_ONE_METER) | OPTIONS_ROUTINE,
     N_("Read those sites, or all that have a port"),
     N_("Lines are read side by side, and nothing is written to a meter. With -o, each\n"
        "statement goes to that folder, beside a summary. If it is interrupted, run it\n"
        "again. The exit code is 3 if a site was not read."),
     "[]"},
    {"site", cmd_site, "list|show|set|remove|import|export ...", 0, MANY,
     OPTIONS_GLOBAL | TAKES(OUTPUT) | TAKES(EXCEL), N_("Keep the register of sites"),
     N_("  site list                   site show NAME\n"
        "  site set NAME KEY=VALUE...  site remove NAME\n"
        "  site import FILE.csv        site export -o FILE\n"
        "The keys are name, street, customer, contract, port, baud, address, model,\n"
        "serial, tz, report_day, framing and timeout; and for each instrument such as\n"
        "serial.flow1, seal.flow1 and verify_by.calculator. An empty value removes one."),
     "[]"},
    {"due", cmd_due, "[--within DAYS]", 0, 0, OPTIONS_GLOBAL | TAKES(WITHIN),
     N_("List the verifications that have expired or soon will"),
     N_("The dates come from the sites' cards. No port is opened."), "[]"},
    {"describe", cmd_describe, "[MODEL]", 0, 1, OPTIONS_GLOBAL | TAKES(CHECK),
     N_("List the models, or one model's parameters"), N_("No port is opened."), BLANK_MODEL},
    {"simulate", cmd_simulate, "MODEL[:VARIANT][@ADDRESS]...", 1, MANY,
     TAKES(BAUD) | TAKES(FRAMING) | TAKES(PARITY) | TAKES(LANG) | TAKES(REALTIME) | TAKES(LISTEN) |
         TAKES(LEVEL) | TAKES(SET),
     N_("Serve simulated meters"),
     N_("The first line of output is the port to connect to. Each line of input is an\n"
        "order, answered with \"ok\" or \"error: ...\": NAME=VALUE, level=NAME, baud=N,\n"
        "framing=NAME, parity=NAME, or ignore=NAME to drop writes to a parameter."),
     "[]"},
    {0},
};
