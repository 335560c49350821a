/* Where an archive lies in the two memory banks. */
#include "driver/vzlet/vzlet.h"

#include "driver/driver.h"

#define BANK_SIZE 65536
#define RECORD_MIN 4  /* the stamp */
#define RECORD_MAX 51 /* with more, a relayed request would not fit a meter's 64 bytes */
#define HOUR_S 3600
#define DAY_S 86400
/* The maker's AbsDay for 1970-01-01. It counts every fourth year as a leap year, which is right
 * from then until 2100. */
#define ABS_DAY_1970 (1969 * 365 + 1969 / 4 + 1)

enum status vzlet_load_banks(struct vzlet_banks *out, const struct model *model,
                             const struct archive *archive, struct error *error)
{
    static const char *const keys[] = {"wire.start", "wire.banks", "wire.zeros", NULL};
    const struct ini_section *section = archive->source;
    long long start = -1, banks = 1, zeros = 1;
    if (driver_check_wire_keys(model->info.driver, section, keys, error) ||
        ini_get_int(section, "wire.start", 0, BANK_SIZE - 1, &start, error) ||
        ini_get_int(section, "wire.banks", 1, 2, &banks, error) ||
        ini_get_int(section, "wire.zeros", 1, 2, &zeros, error))
        return STATUS_INVALID;
    *out = (struct vzlet_banks){(size_t)start, archive->size / (size_t)banks, (size_t)banks,
                                (size_t)zeros};
    if (start < 0 || out->start + archive->capacity * out->record > BANK_SIZE)
        return INI_FAIL(error, section, "wire.start",
                        _("\"wire.start\" must give an address at which the archive fits a bank."));
    if (out->record < RECORD_MIN || out->record > RECORD_MAX || archive->size % out->count)
        return INI_FAIL(error, section, "size",
                        _("The size must give each bank the same count of bytes, from %d to %d."),
                        RECORD_MIN, RECORD_MAX);
    if (archive->period < PERIOD_HOUR || !model->clock)
        return INI_FAIL(error, section, "period",
                        _("This driver needs a period of an hour, a day or a month, and the "
                          "model's \"clock\"."));
    return STATUS_OK;
}

int64_t vzlet_period_s(const struct archive *archive)
{
    return archive->period == PERIOD_HOUR ? HOUR_S : DAY_S;
}

size_t vzlet_slot_at(const struct archive *archive, int64_t time)
{
    int64_t periods = (time + (int64_t)ABS_DAY_1970 * DAY_S) / vzlet_period_s(archive);
    return (size_t)periods % archive->capacity;
}
