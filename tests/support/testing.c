#include "support/testing.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "os/file.h"
#include "util/mem.h"

static char folder[] = "/tmp/meterconf-test-XXXXXX";
static struct arena paths;

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info;
    (void)type;
    (void)walk;
    return remove(path);
}

static void clean_up(void)
{
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    arena_free(&paths);
}

const char *scratch_path(const char *name)
{
    if (!paths.blocks) {
        assert_non_null(mkdtemp(folder));
        atexit(clean_up);
    }
    char path[512];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return arena_strdup(&paths, path);
}

const char *scratch_file(const char *name, const char *text)
{
    const char *path = scratch_path(name);
    struct error error;
    assert_ok(file_make_parents(path, &error), error);
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

size_t from_hex(const char *hex, uint8_t *out, size_t size)
{
    size_t count = 0;
    for (char *end = NULL;; hex = end) {
        long long byte = strtol(hex, &end, 16);
        if (end == hex)
            return count;
        assert_true(count < size);
        out[count++] = (uint8_t)byte;
    }
}
