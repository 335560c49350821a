/* The `include` key, by which descriptors and the files beside them share sections. */
#ifndef METERCONF_CONF_INCLUDE_H
#define METERCONF_CONF_INCLUDE_H

#include "conf/ini.h"

/* Adds the sections of the files that the first section names. Each is sought beside the including
 * file, then under the shipped devices/. */
enum status ini_include(struct ini *ini, struct error *error);

#endif
