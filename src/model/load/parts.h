/* The parts of the descriptor loader. Each kind of section has a file, and a row in load.c.
 * Every failure here is STATUS_INVALID, so steps are chained with ||. */
#ifndef METERCONF_MODEL_LOAD_PARTS_H
#define METERCONF_MODEL_LOAD_PARTS_H

#include "conf/firmware.h"
#include "model/keys.h"
#include "model/model.h"

#define LOAD_FORMAT_NEWEST 1
#define LOAD_CHAIN_MAX 32    /* values that are computed one from another */
#define LOAD_INPUTS_MAX 1024 /* parameters that one depends on, at any remove */

/* The keys of load_format(), and those of load_target(), which include them. */
#define LOAD_FORMAT_KEYS "type", "bits", "order", "size", "charset", "layout", "epoch"
#define LOAD_TARGET_KEYS                                                                           \
    FIRMWARE_KEYS, LOAD_FORMAT_KEYS, "register", "byte", "ref", "label", "help", "level",          \
        "level_now", "tags", "warning", "wire.*"

struct loader {
    struct model *model;
    struct arena *arena;
    struct error *error;
    struct variant *variants;  /* one for each of model->ini.sections */
    struct level *levels;      /* model->levels, while they may be changed */
    struct strmap choice_sets; /* struct choice_list, by name */
    struct format defaults;    /* the model's order and charset */
    long long *marks;          /* one for each parameter, for walks over their dependencies */
    long long stamp;           /* the mark of the present walk */
};

/* info.c. The first reads the file's first section, and needs no other. */
enum status load_check_head(const struct ini *ini, const char *path, struct error *error);
enum status load_info(struct ini *ini, struct model_info *info, struct error *error);
enum status load_model(struct loader *loader, const struct variant *variant);
enum status load_level(struct loader *loader, const struct variant *variant);
enum status load_readable(struct loader *loader, const struct variant *variant);

/* format.c */
/* `order` and `charset`; each is left alone when its key is absent. */
enum status load_conventions(const struct ini_section *section, struct format *format,
                             struct error *error);
/* `encoding` stands for an absent `type`. */
enum status load_format(struct loader *loader, const struct ini_section *section,
                        enum encoding encoding, struct format *format);
enum param_kind load_kind_of(enum encoding encoding);
/* Its format, location and ref. */
enum status load_storage(struct loader *loader, struct param *param);

/* choices.c */
enum status load_choices(struct loader *loader, const struct variant *variant);
/* `choices` or `flags`, and the kind that follows from them. */
enum status load_param_choices(struct loader *loader, struct param *param);

/* limits.c: the scale and the widest limits. */
enum status load_limits(struct loader *loader, struct param *param);

/* param.c */
/* What a parameter and a command have in common. The caller checks the keys. */
enum status load_target(struct loader *loader, const struct variant *variant, struct param *param);
enum status load_param(struct loader *loader, const struct variant *variant);

/* command.c */
enum status load_command(struct loader *loader, const struct variant *variant);
enum status link_commands(struct loader *loader);
/* The command that a key names, which becomes internal. NULL if the key is absent. */
enum status link_helper_command(struct loader *loader, const struct ini_section *section,
                                const char *key, const struct command **out);

/* clock.c */
enum status load_clock(struct loader *loader, const struct variant *variant);
enum status link_clock(struct loader *loader);

/* journal.c */
enum status load_journal(struct loader *loader, const struct variant *variant);
enum status link_journal_room(struct loader *loader);

/* archive.c. The first only checks: each archive loads the fields that it uses. */
enum status load_field(struct loader *loader, const struct variant *variant);
enum status load_archive(struct loader *loader, const struct variant *variant);
enum status link_archives(struct loader *loader);

/* link.c: expressions and dependencies, once every name is known. */
enum status link_params(struct loader *loader);
enum status link_model(struct loader *loader);
/* For a value that is not among model->params, after link_params(). */
enum status link_target(struct loader *loader, struct param *target);

/* overlap.c: no bit may be written under two names. */
enum status load_check_overlaps(struct loader *loader);

#endif
