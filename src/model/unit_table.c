#include "model/unit_table.h"

#include <math.h>

#include "model/codec.h"
#include "model/spelling.h"
#include "util/mem.h"

enum quantity {
    TEMPERATURE,
    PRESSURE,
    HEAT,
    POWER,
    VOLUME,
    MASS,
    VOLUME_FLOW,
    MASS_FLOW,
    PULSE_RATE,
    DURATION,
    FREQUENCY,
    LENGTH,
    CURRENT,
    VOLTAGE,
    RESISTANCE,
    SHARE,
};

struct unit {
    struct phrase name;
    const char *others[2];
    double size; /* in any one unit of its quantity */
    enum quantity quantity;
    bool reciprocal;
};

/* "атм" is left out: it is said both of 101,325 Pa and of 1 kgf/cm². */
static const struct unit units[] = {
    {{"°C", "°C"}, {"C", "℃"}, 1, TEMPERATURE, false},
    {{"MPa", "МПа"}, {0}, 1, PRESSURE, false},
    {{"kPa", "кПа"}, {0}, 1e-3, PRESSURE, false},
    {{"Pa", "Па"}, {0}, 1e-6, PRESSURE, false},
    {{"mH2O", "м вод. ст."}, {0}, MPA_PER_KGF_CM2 / 10, PRESSURE, false},
    {{"mmHg", "мм рт. ст."}, {0}, 133.322387415e-6, PRESSURE, false},
    {{"bar", "бар"}, {0}, 0.1, PRESSURE, false},
    {{"kgf/cm²", "кгс/см²"}, {"kg/cm²", "кг/см²"}, MPA_PER_KGF_CM2, PRESSURE, false},
    {{"at", "ат"}, {0}, MPA_PER_KGF_CM2, PRESSURE, false},
    {{"MJ", "МДж"}, {0}, 1, HEAT, false},
    {{"GJ", "ГДж"}, {0}, 1000, HEAT, false},
    {{"Gcal", "Гкал"}, {0}, MJ_PER_GCAL, HEAT, false},
    {{"GJ/h", "ГДж/ч"}, {0}, 1000, POWER, false},
    {{"Gcal/h", "Гкал/ч"}, {0}, MJ_PER_GCAL, POWER, false},
    {{"L", "л"}, {0}, 1, VOLUME, false},
    {{"m³", "м³"}, {0}, 1000, VOLUME, false},
    {{"kg", "кг"}, {0}, 1, MASS, false},
    {{"t", "т"}, {0}, 1000, MASS, false},
    {{"m³/h", "м³/ч"}, {"м³/час"}, 1000, VOLUME_FLOW, false},
    {{"L/h", "л/ч"}, {"л/час"}, 1, VOLUME_FLOW, false},
    {{"L/min", "л/мин"}, {0}, 60, VOLUME_FLOW, false},
    {{"L/s", "л/с"}, {0}, 3600, VOLUME_FLOW, false},
    {{"t/h", "т/ч"}, {"т/час"}, 1000, MASS_FLOW, false},
    {{"kg/h", "кг/ч"}, {"кг/час"}, 1, MASS_FLOW, false},
    {{"pulse/L", "имп./л"}, {"imp/L", "pulses/L"}, 1, PULSE_RATE, false},
    {{"L/pulse", "л/имп"}, {"L/imp"}, 1, PULSE_RATE, true},
    {{"pulse/m³", "имп./м³"}, {"imp/m³", "pulses/m³"}, 1e-3, PULSE_RATE, false},
    {{"m³/pulse", "м³/имп"}, {"m³/imp"}, 1e-3, PULSE_RATE, true},
    {{"ms", "мс"}, {0}, 1, DURATION, false},
    {{"s", "с"}, {"sec", "сек"}, 1000, DURATION, false},
    {{"min", "мин"}, {0}, 60e3, DURATION, false},
    {{"h", "ч"}, {"час"}, 3600e3, DURATION, false},
    {{"Hz", "Гц"}, {0}, 1, FREQUENCY, false},
    {{"kHz", "кГц"}, {0}, 1000, FREQUENCY, false},
    {{"mm", "мм"}, {0}, 1, LENGTH, false},
    {{"m", "м"}, {0}, 1000, LENGTH, false},
    {{"mA", "мА"}, {0}, 1, CURRENT, false},
    {{"mV", "мВ"}, {0}, 1, VOLTAGE, false},
    {{"V", "В"}, {0}, 1000, VOLTAGE, false},
    {{"Ω", "Ом"}, {"ohm"}, 1, RESISTANCE, false},
    {{"%", "%"}, {0}, 1, SHARE, false},
};

static bool is_spelled(const char *typed, struct phrase unit)
{
    return *unit.en && (spelling_same(typed, unit.en) || spelling_same(typed, unit.ru));
}

/* NULL for a unit that is not in the table. */
static const struct unit *find_own(struct phrase unit)
{
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (is_spelled(unit.en, units[i].name))
            return &units[i];
    return NULL;
}

struct phrase unit_table_find(const char *name)
{
    const struct unit *unit = find_own((struct phrase){name, name});
    return unit ? unit->name : (struct phrase){"", ""};
}

static bool is_named(const char *typed, const struct unit *unit)
{
    for (size_t i = 0; i < COUNT_OF(unit->others); i++)
        if (unit->others[i] && spelling_same(typed, unit->others[i]))
            return true;
    return is_spelled(typed, unit->name);
}

bool unit_table_names(const char *typed, struct phrase unit)
{
    const struct unit *own = find_own(unit);
    return is_spelled(typed, unit) || (own && is_named(typed, own));
}

bool unit_table_convert(const char *typed, struct phrase unit, double *number)
{
    const struct unit *to = find_own(unit);
    for (const struct unit *from = units; to && from < units + COUNT_OF(units); from++) {
        if (from->quantity != to->quantity || !is_named(typed, from))
            continue;
        double common = from->reciprocal ? from->size / *number : from->size * *number;
        double result = to->reciprocal ? to->size / common : common / to->size;
        *number = isfinite(result) ? codec_tidy(result) : result;
        return true;
    }
    return false;
}

void unit_table_list(struct strbuf *out, struct phrase unit)
{
    const struct unit *own = find_own(unit);
    strbuf_add(out, phrase_text(unit));
    for (size_t i = 0; own && i < COUNT_OF(units); i++)
        if (units[i].quantity == own->quantity && &units[i] != own)
            strbuf_printf(out, ", %s", phrase_text(units[i].name));
}
