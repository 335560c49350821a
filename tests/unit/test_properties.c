/* Seeded properties that hold for every setting of every shipped model that can be written. */
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>

#include "job/write/write.h"
#include "model/codec.h"
#include "model/param.h"
#include "os/process.h"
#include "support/rig.h"
#include "util/text.h"

#define VALUES_EACH 12
#define SETS_EACH 60
#define SET_MAX 12
#define NOT_SETTINGS (TAG_TOTAL | TAG_IDENTITY | TAG_LINK | TAG_CLOCK | TAG_VOLATILE | TAG_EXPERT)

static unsigned short seed[3];
static struct error error;

static size_t below(size_t bound)
{
    assert_true(bound > 0);
    return (size_t)nrand48(seed) % bound;
}

static struct value random_text(size_t most)
{
    static const char *const letters[] = {"a", "Я", "ё", "7", " ", "\"", "'", ";", "#", "\\",
                                          "|", ",", "=", "[", "%", "{",  "№", "“", "”"};
    struct strbuf text = {0};
    for (size_t left = below(most + 1); left > 0; left--)
        strbuf_add(&text, letters[below(COUNT_OF(letters))]);
    struct value value = value_text(strbuf_text(&text));
    strbuf_free(&text);
    return value;
}

/* A limit, a value near 0 of any size, or any in between, as the meter would keep it. */
static struct value random_value(const struct param *param, const struct values *state)
{
    if (param->kind == KIND_TEXT)
        return random_text((size_t)param->format.size / 3);
    const struct choice_list *list =
        param->kind == KIND_CHOICE ? param_choices(param, state) : NULL;
    if (list)
        return value_number((double)list->items[below(list->count)].code);
    double min, max;
    param_limits(param, state, &min, &max);
    min = fmax(min, -1e9);
    max = param->kind == KIND_TIME ? max : fmin(max, 1e9);
    double small = (erand48(seed) - 0.5) * pow(10, (double)below(12) - 6);
    double picks[] = {min, max, fmin(fmax(small, min), max), min + erand48(seed) * (max - min)};
    struct value value = value_number(picks[below(COUNT_OF(picks))]);
    return param_round(param, state, &value);
}

static void assert_same_value(const struct param *param, const char *way, struct value value,
                              struct value back)
{
    if (!value_equal(&value, &back))
        fail_msg("%s by way of %s: %.17g \"%s\" came back as %.17g \"%s\"", param->name, way,
                 value.number, value.text, back.number, back.text);
}

static void through_words(const struct param *param, const struct values *state, struct value value)
{
    struct strbuf words = {0};
    struct value back;
    param_format(&words, param, state, &value);
    assert_ok(param_parse(param, state, strbuf_text(&words), &back, &error), error);
    assert_same_value(param, strbuf_text(&words), value, back);
    strbuf_free(&words);
}

/* The bytes start at random, as a register with other values in it would. */
static void through_bytes(const struct param *param, const struct values *state, struct value value)
{
    uint8_t before[VALUE_TEXT_MAX], after[VALUE_TEXT_MAX], own[VALUE_TEXT_MAX] = {0};
    for (size_t i = 0; i < sizeof before; i++)
        before[i] = after[i] = (uint8_t)below(256);
    struct value stored = values_to_stored(state, param, &value);
    if (!codec_encode(&param->format, &stored, after))
        fail_msg("%s: %.17g is allowed, and does not fit", param->name, value.number);
    stored = codec_decode(&param->format, after);
    assert_same_value(param, "bytes", value, values_from_stored(state, param, &stored));
    codec_mask(&param->format, own);
    for (size_t i = 0; i < sizeof before; i++)
        assert_int_equal((before[i] ^ after[i]) & ~own[i], 0);
}

static struct param_list settings_of(const struct session *session)
{
    struct param_list list = {0};
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (param->setting && param->level != LEVEL_NONE && !(param->tags & TAG_SECRET))
            param_list_add(&list, param);
    }
    return list;
}

static bool give_password(void *context, char *out, size_t size)
{
    const char *password = sim_bus_password(context);
    text_copy(out, size, password ? password : "");
    return password != NULL;
}

/* `test` gets a session that has read every setting. */
static void for_each_model(void (*test)(struct rig *, struct session *, const struct param_list *))
{
    struct catalog *catalog = catalog_load();
    assert_true(catalog_count(catalog) >= 7);
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        struct target target = TARGET_ANY;
        target.model = catalog_at(catalog, i)->name;
        struct rig *rig = rig_new(target.model);
        rig->env.hooks = (struct job_hooks){.password = give_password, .context = rig->bus};
        struct session *session = NULL;
        assert_ok(session_open(&session, &rig->env, &target, &error), error);
        struct param_list settings = settings_of(session);
        session_read(session, &settings, &error);
        assert_ok(session_read(session, &session->model->level_needs, &error), error);
        memcpy(seed, (unsigned short[]){1, 2, 3}, sizeof seed);
        if (session->meter.driver->writer)
            test(rig, session, &settings);
        param_list_free(&settings);
        session_close(session);
        rig_free(rig);
    }
    catalog_free(catalog);
}

static void round_trip(struct rig *rig, struct session *session, const struct param_list *settings)
{
    (void)rig;
    size_t tried = 0;
    for (size_t i = 0; i < settings->count * VALUES_EACH; i++) {
        const struct param *param = settings->items[i / VALUES_EACH];
        struct value value = random_value(param, session->values);
        if (param_check_value(param, session->values, &value, &error) != STATUS_OK)
            continue;
        tried++;
        through_words(param, session->values, value);
        if (param->format.size > 0)
            through_bytes(param, session->values, value);
    }
    if (tried <= settings->count * VALUES_EACH / 5)
        fail_msg("%s: only %zu values were allowed. %s", session->model->info.name, tried,
                 error.message);
}

TEST(an_allowed_value_survives_words_and_bytes_in_both_languages)
{
    for (int russian = 1; russian >= 0; russian--) {
        process_set_language(russian ? "ru" : "en");
        for_each_model(round_trip);
    }
}

TEST(any_text_survives_an_ini_file)
{
    for (int round = 0; round < 3000; round++) {
        struct value value = random_text(12);
        struct strbuf text = {0};
        struct ini ini = {0};
        strbuf_add(&text, "a = ");
        ini_add_quoted(&text, value.text);
        strbuf_add(&text, round % 2 ? " ; a \"note\"\nb = 1" : "\nb = 1");
        assert_ok(ini_load_text(&ini, "f.ini", strbuf_text(&text), &error), error);
        assert_string_equal(ini_get(ini.sections, "a", "absent"), value.text);
        assert_string_equal(ini_get(ini.sections, "b", "absent"), "1");
        ini_free(&ini);
        strbuf_free(&text);
    }
}

/* Settings that have to do with each other, so that their order matters. */
static struct param_list random_tangle(const struct param_list *settings)
{
    struct param_list tangle = {0};
    for (int tries = 0; tries < 50 && tangle.count < SET_MAX / 2; tries++) {
        const struct param *param = settings->items[below(settings->count)];
        if (tries < 45 && !param->checked_with.count && !param->affects.count)
            continue;
        for (size_t i = 0; i < param->checked_with.count; i++)
            if (below(param->checked_with.count) < 4)
                param_list_add(&tangle, param->checked_with.items[i]);
        param_list_add(&tangle, param);
        for (size_t i = 0; i < param->affects.count; i++)
            param_list_add(&tangle, param->affects.items[i]);
    }
    return tangle;
}

/* Each value suits those chosen before it. The changes are then shuffled. */
static size_t random_set(const struct session *session, const struct param_list *settings,
                         struct change changes[SET_MAX])
{
    struct param_list tangle = random_tangle(settings);
    struct values *state = values_clone(session->values);
    size_t count = 0;
    for (size_t i = 0; i < tangle.count && count < SET_MAX; i++) {
        const struct param *param = tangle.items[i];
        if (!param_list_has(settings, param) || (param->tags & NOT_SETTINGS) ||
            values_get(state, param).kind == VALUE_NONE || param_check_access(param, state, NULL))
            continue;
        struct change change = {param, .wanted = random_value(param, state)};
        if (param->format.encoding == ENCODING_DECIMAL) /* each such meter keeps one decimal */
            change.wanted.number = round(change.wanted.number * 10) / 10;
        if (param_check_value(param, state, &change.wanted, NULL) != STATUS_OK)
            continue;
        values_set(state, param, &change.wanted, 1);
        size_t place = below(++count);
        changes[count - 1] = place < count - 1 ? changes[place] : change;
        changes[place] = change;
    }
    values_free(state);
    param_list_free(&tangle);
    return count;
}

/* The simulator refuses a write that is not valid when it arrives, and clamps what a write affects,
 * so it is the judge of the order. */
static void write_sets(struct rig *rig, struct session *session, const struct param_list *settings)
{
    int written = 0;
    for (int round = 0; round < SETS_EACH; round++) {
        struct change changes[SET_MAX];
        struct write_plan *plan = NULL;
        size_t count = random_set(session, settings, changes);
        if (count && write_prepare(&plan, session, "set", changes, count, &error) == STATUS_OK) {
            struct write_consent consent = {.confirm = write_confirm_word(session)};
            if (write_commit(plan, session, &consent, &error) != STATUS_OK)
                fail_msg("%s, set %d: %s", session->model->info.name, round, error.message);
            for (size_t i = 0; i < count; i++)
                assert_same_value(changes[i].param, "the meter", changes[i].wanted,
                                  sim_meter_get(rig->meters[0], changes[i].param));
            written++;
        }
        write_plan_free(plan);
    }
    assert_true(written > SETS_EACH / 4);
}

TEST(a_set_that_is_accepted_is_written_in_an_order_that_the_meter_takes)
{
    for_each_model(write_sets);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_allowed_value_survives_words_and_bytes_in_both_languages),
        cmocka_unit_test(any_text_survives_an_ini_file),
        cmocka_unit_test(a_set_that_is_accepted_is_written_in_an_order_that_the_meter_takes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
