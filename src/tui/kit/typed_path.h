/* File names that are typed into a dialog, and so not expanded by a shell. */
#ifndef METERCONF_TUI_KIT_TYPED_PATH_H
#define METERCONF_TUI_KIT_TYPED_PATH_H

#include "tui/kit/editor.h"

/* Trims it and expands "~/". STATUS_INVALID if nothing is typed. */
enum status typed_path(char out[EDITOR_TEXT_MAX], const char *typed, struct error *error);
/* Fails the first time that a file which exists is named, and keeps its name in `warned_of`. */
enum status typed_path_may_replace(const char *path, char warned_of[EDITOR_TEXT_MAX],
                                   struct error *error);

#endif
