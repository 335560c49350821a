/* Where an archive's slots are, and how those that lie in plain registers are read. */
#include "driver/modbus/parts.h"

#include <stdlib.h>
#include <string.h>

#include "model/keys.h"
#include "model/names.h"

#define TABLE_REGISTERS 65536

static enum status get_counters(const struct model *model, const struct archive *archive,
                                struct time_counters *out, struct error *error)
{
    struct arena arena = {0};
    const char **names;
    out->count = ini_split(&arena, ini_get(archive->source, "wire.counters", ""), &names);
    bool fits = out->count <= NEWEST_COUNTERS_MAX;
    for (size_t i = 0; i < out->count && fits; i++) {
        out->readings[i] = model_param(model, names[i]);
        out->fields[i] = model_param(archive->layout, names[i]);
        fits = out->readings[i] && out->readings[i]->location.address >= 0 && out->fields[i];
    }
    arena_free(&arena);
    if (out->count && (!fits || !model->clock || archive->period == PERIOD_NONE ||
                       ini_get(archive->source, "wire.first", NULL)))
        return INI_FAIL(error, archive->source, "wire.counters",
                        _("Name at most %d registers that are also fields of the record. The "
                          "archive must be a ring with a period, and the model must have a clock."),
                        NEWEST_COUNTERS_MAX);
    return STATUS_OK;
}

static enum status get_function65(const struct model *model, const struct archive *archive,
                                  struct ring_wire *out, struct error *error)
{
    static const char *const keys[] = {"wire.index",   "wire.newest",   "wire.first",
                                       "wire.by_time", "wire.counters", NULL};
    const struct ini_section *section = archive->source;
    long long index = -1;
    if (ini_get_int(section, "wire.index", 0, UINT16_MAX, &index, error) ||
        ini_get_bool(section, "wire.by_time", &out->by_time, error) ||
        get_counters(model, archive, &out->counters, error))
        return STATUS_INVALID;
    if (index < 0 || !out->newest == !out->counters.count)
        return INI_FAIL(error, section, "",
                        _("An archive needs \"wire.register\", or for function 65 \"wire.index\" "
                          "and either \"wire.newest\" or \"wire.counters\"."));
    if (archive->size > FUNCTION65_DATA_MAX || archive->capacity > UINT16_MAX)
        return INI_FAIL(error, section, "",
                        _("Function 65 reads at most %d records of at most %d bytes."), UINT16_MAX,
                        FUNCTION65_DATA_MAX);
    out->index = (unsigned)index;
    return driver_check_wire_keys(MODBUS_DRIVER_NAME, section, keys, error);
}

static enum status get_registers(const struct archive *archive, struct ring_wire *out,
                                 struct error *error)
{
    static const char *const ring_keys[] = {"wire.register", "wire.stride", "wire.newest",
                                            "wire.first", NULL};
    static const char *const shifting_keys[] = {"wire.register", "wire.stride", NULL};
    const struct ini_section *section = archive->source;
    const char *text = ini_get(section, "wire.register", "");
    struct location *place = &out->place;
    if (!keys_parse_register(text, &place->table, &place->address) ||
        table_holds_bits(place->table))
        return INI_FAIL(error, section, "wire.register",
                        _("\"%s\" is not an input or holding register, such as 402817."), text);
    out->shifts = !out->newest;
    place->count = (int)(archive->size + 1) / 2;
    long long stride = place->count;
    if (ini_get_int(section, "wire.stride", place->count, UINT16_MAX, &stride, error) ||
        driver_check_wire_keys(MODBUS_DRIVER_NAME, section, out->shifts ? shifting_keys : ring_keys,
                               error))
        return STATUS_INVALID;
    long long last_slot = (long long)(out->first + archive->capacity) - 1;
    if (place->address + last_slot * stride + place->count > TABLE_REGISTERS)
        return INI_FAIL(error, section, "wire.register",
                        _("The archive runs past the end of its table."));
    out->stride = (int)stride;
    out->wraps &= !out->shifts;
    return STATUS_OK;
}

enum status ring_get_wire(const struct model *model, const struct archive *archive,
                          struct ring_wire *out, struct error *error)
{
    const struct ini_section *section = archive->source;
    long long first = -1;
    *out = (struct ring_wire){.by_time = true};
    if (ini_get_int(section, "wire.first", 0, UINT16_MAX, &first, error) ||
        names_get_param(model, section, "wire.newest", &out->newest, error))
        return STATUS_INVALID;
    if (out->newest && out->newest->location.address < 0)
        return INI_FAIL(error, section, "wire.newest", _("[%s %s] needs a \"register\"."), "param",
                        out->newest->name);
    out->wraps = first < 0;
    out->first = out->wraps ? 0 : (size_t)first;
    return ini_find(section, "wire.register") ? get_registers(archive, out, error)
                                              : get_function65(model, archive, out, error);
}

struct location ring_place(const struct archive *archive, const struct ring_wire *wire, size_t slot)
{
    struct location place = wire->place;
    place.address += wire->stride * (int)(wire->shifts ? archive->capacity - 1 - slot : slot);
    return place;
}

/* Memory that was never written holds FFs, or zeros. */
static void blank_if_erased(uint8_t *record, size_t size)
{
    if (record[0] == UINT8_MAX && memcmp(record, record + 1, size - 1) == 0)
        memset(record, 0, size);
}

enum status slots_read_registers(struct meter *meter, const struct archive *archive,
                                 const struct ring_wire *wire, size_t slot, size_t count,
                                 uint8_t *records, struct error *error)
{
    /* A record that is longer than a request is read in pieces, of an even length. */
    int most = meter->model->read_max > 1 ? meter->model->read_max / 2 * 2 : 1;
    size_t pieces = (size_t)((wire->place.count + most - 1) / most);
    struct fetch *fetches = mem_alloc(count * pieces, sizeof *fetches);
    for (size_t i = 0; i < count * pieces; i++) {
        struct location place = ring_place(archive, wire, slot + i / pieces);
        int skipped = most * (int)(i % pieces);
        place.address += skipped;
        place.count = place.count - skipped < most ? place.count - skipped : most;
        fetches[i] = (struct fetch){.location = place, .name = archive->name};
    }
    const struct modbus_state *state = meter->state;
    enum status status = registers_fetch(meter, state->map, fetches, count * pieces, NULL, error);
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        uint8_t bytes[ARCHIVE_RECORD_MAX + 1] = {0};
        for (size_t k = 0; k < pieces; k++) {
            const struct fetch *piece = &fetches[i * pieces + k];
            table_copy(wire->place.table, bytes, most * (int)k, piece->data, 0,
                       piece->location.count);
        }
        blank_if_erased(bytes, archive->size);
        memcpy(records + i * archive->size, bytes, archive->size);
    }
    free(fetches);
    return status;
}
