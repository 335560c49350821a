/* What is said to the engineer on standard error, and asked of them: messages, progress, prompts.
 */
#ifndef METERCONF_CLI_TERMINAL_H
#define METERCONF_CLI_TERMINAL_H

#include "job/job.h"

/* Progress when standard error is a terminal; notices; the password from METERCONF_PASSWORD or a
 * prompt. Borrows `cancel`. */
struct job_hooks terminal_hooks(struct cancel *cancel);
/* Call it before printing anything by other means. */
void terminal_clear_progress(void);
/* Prints one message and a newline, with control characters made harmless. */
void terminal_say(const char *format, ...) PRINTF_LIKE(1, 2);

/* True if a question would be seen, and can be answered. */
bool terminal_is_interactive(void);
/* Reads one line. False at the end of input, on cancellation, or if the line does not fit. */
bool terminal_ask(const struct cancel *cancel, const char *prompt, char *out, size_t size);
/* Asks, with no echo, for a value that was left out. NULL unless it is a secret and is given. */
const char *terminal_ask_secret(const struct cancel *cancel, const struct param *param,
                                char out[VALUE_TEXT_MAX]);

#endif
