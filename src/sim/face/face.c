#include "sim/face/face.h"

#include <string.h>

static const struct sim_face *const faces[] = {
    &sim_face_modbus, &sim_face_trim, &sim_face_tv7,
    &sim_face_vist,   &sim_face_vkt7, &sim_face_vzlet,
};

const struct sim_face *sim_face_find(const char *driver)
{
    for (size_t i = 0; i < COUNT_OF(faces); i++) {
        if (strcmp(faces[i]->driver, driver) == 0)
            return faces[i];
    }
    return NULL;
}
