/* Modbus reads that a meter of the older Vzlet protocol would take for a write or a command. */
#ifndef METERCONF_LINK_FRAME_SCREEN_H
#define METERCONF_LINK_FRAME_SCREEN_H

#include "link/frame/frame.h"

/* `shared_line` says that a Modbus meter has answered here, so this is no point-to-point cable to
 * an older meter. */
bool screen_is_dangerous(const struct frame *request, bool shared_line);
/* Whether that protocol's code writes or commands, with some body, in any of its models. */
bool screen_code_changes_state(uint8_t code);
/* Stricter, for a request that can be varied: true if its first bytes would be such a frame point
 * to point, whatever follows them. */
bool screen_begins_as_command(const struct frame *request);

#endif
