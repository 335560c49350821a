/* Every shipped descriptor and form loads, for every firmware that it names. */
#include "support/testing.h"

#include <stdlib.h>

#include "model/form/form.h"
#include "model/load/catalog.h"

static void check_form(const struct model *model, bool expert)
{
    struct error error;
    struct form *form;
    assert_ok(form_load(&form, model, expert, &error), error);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        size_t page, row;
        if (form_locate(form, param, &page, &row) != (expert || !(param->tags & TAG_EXPERT)))
            fail_msg("%s: %s is wrongly shown or hidden", model->info.name, param->name);
    }
    form_free(form);
}

static void check_model(const struct model_info *info, const char *firmware)
{
    struct error error;
    struct model *model;
    assert_ok(model_load(&model, info->path, firmware, &error), error);
    assert_true(model->param_count > 0);
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].label.en == model->params[i].name)
            fail_msg("%s: %s has no label", info->name, model->params[i].name);
    check_form(model, false);
    check_form(model, true);
    model_free(model);
}

TEST(every_descriptor_and_form_loads)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    struct catalog *catalog = catalog_load();
    assert_string_equal(catalog_problems(catalog), "");
    assert_true(catalog_count(catalog) > 0);
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        check_model(info, NULL);
        for (size_t k = 0; k < info->firmware_count; k++)
            check_model(info, info->firmwares[k]);
    }
    catalog_free(catalog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_descriptor_and_form_loads)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
