#include "sim/announce.h"

#include <stdio.h>

#include "os/file.h"

#define NAME_SIZE 100

static bool name_for(const char *port, char name[NAME_SIZE])
{
    char id[48];
    if (sscanf(port, "%*[a-z]://127.0.0.1:%7[0-9]", id) == 1 ||
        sscanf(port, "%*[a-z]://localhost:%7[0-9]", id) == 1)
        return snprintf(name, NAME_SIZE, "meterconf-simulator port %s", id) > 0;
    return file_identity(port, id, sizeof id) &&
           snprintf(name, NAME_SIZE, "meterconf-simulator device %s", id) > 0;
}

struct beacon *sim_announce(const char *port)
{
    char name[NAME_SIZE];
    return name_for(port, name) ? beacon_open(name) : NULL;
}

bool sim_is_announced(const char *port)
{
    char name[NAME_SIZE];
    return name_for(port, name) && beacon_exists(name);
}
