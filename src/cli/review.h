/* The command line's side of the guarded write: the review, consent and the outcomes. */
#ifndef METERCONF_CLI_REVIEW_H
#define METERCONF_CLI_REVIEW_H

#include "cli/cli.h"
#include "job/write/write.h"

/* Shows a prepared plan, commits it given consent, prints what came of each row, and raises the
 * exit code that the outcomes call for. */
enum status review_and_commit(struct cli *cli, struct session *session, struct write_plan *plan,
                              struct error *error);

/* Its parts, for a command whose JSON has another shape. The last prints no JSON. */
enum status review_commit(const struct cli *cli, struct session *session, struct write_plan *plan,
                          struct error *error);
json_t *review_json(const struct cli *cli, const struct write_plan *plan);
void review_print(struct cli *cli, const struct write_plan *plan);

/* Consent to what writes nothing to the meter. --yes gives it. */
enum status review_ask(const struct cli *cli, const char *prompt, struct error *error);

/* The parts of review_commit(), for one review of a whole bus. */
struct bus;
enum status review_show(const struct cli *cli, struct session *session,
                        const struct write_plan *plan, struct error *error);
/* Asks once for all the planned writes. `typed` gets any confirmations, for bus_confirmation(). */
enum status review_ask_bus(const struct cli *cli, const struct bus *bus, char *typed, size_t size,
                           struct error *error);
enum status review_write(const struct cli *cli, struct session *session, struct write_plan *plan,
                         const char *confirm, struct error *error);

#endif
