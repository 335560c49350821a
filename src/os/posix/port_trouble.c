#include "os/posix/port_trouble.h"

#include <errno.h>
#include <glob.h>
#include <grp.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "os/ports.h"
#include "util/i18n.h"
#include "util/text.h"

/* The start of a small file of /proc, or "". */
static void read_proc(char *out, size_t size, long pid, const char *folder, const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "/proc/%ld/%s%s", pid, folder, name);
    FILE *file = fopen(path, "re");
    out[file ? fread(out, 1, size - 1, file) : 0] = '\0';
    if (file)
        fclose(file);
}

static bool points_to(const char *link, const char *device)
{
    char target[PATH_MAX];
    ssize_t length = readlink(link, target, sizeof target);
    return length == (ssize_t)strlen(device) && memcmp(target, device, (size_t)length) == 0;
}

/* The process that has locked the port, else another that has it open, else 0. */
static long find_holder(const char *path)
{
    char device[PATH_MAX];
    glob_t links;
    if (!realpath(path, device) || glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links) != 0)
        return 0;
    long holder = 0;
    bool locked = false;
    for (size_t i = 0; i < links.gl_pathc && !locked; i++) {
        const char *link = links.gl_pathv[i];
        if (!points_to(link, device))
            continue;
        long pid = strtol(link + strlen("/proc/"), NULL, 10);
        char details[512];
        read_proc(details, sizeof details, pid, "fdinfo", strrchr(link, '/'));
        locked = strstr(details, "\nlock:") != NULL;
        if (locked || pid != getpid())
            holder = pid;
    }
    globfree(&links);
    return holder;
}

bool port_trouble_is_shared(const char *path)
{
    return find_holder(path) != 0;
}

static enum status explain_busy(const char *path, struct error *error)
{
    long holder = find_holder(path);
    if (holder == 0)
        return FAIL(error, STATUS_NO_PORT,
                    _("The port %s is busy. ModemManager or brltty has probably taken it: try "
                      "again in half a minute, or run \"sudo systemctl stop ModemManager brltty\". "
                      "\"sudo fuser -v %s\" shows another user's program."),
                    path, path);
    char name[64];
    read_proc(name, sizeof name, holder, "", "comm");
    char *trimmed = text_trim(name);
    text_sanitize(trimmed);
    return FAIL(error, STATUS_NO_PORT,
                _("The port %s is busy: %s (process %ld) is using it. Close that program and try "
                  "again."),
                path, trimmed, holder);
}

static enum status explain_forbidden(const char *path, struct error *error)
{
    struct stat info;
    const struct group *group = stat(path, &info) == 0 ? getgrgid(info.st_gid) : NULL;
    if (!group)
        return FAIL(error, STATUS_NO_PORT,
                    _("You have no permission to open %s. Check who owns it with \"ls -lL %s\"."),
                    path, path);
    /* Joining root's group is no advice to give, and joining one with no access would not help. */
    if (info.st_gid == 0 || (info.st_mode & (S_IRGRP | S_IWGRP)) != (S_IRGRP | S_IWGRP))
        return FAIL(error, STATUS_NO_PORT,
                    _("You have no permission to open %s, and joining its group %s is no remedy. "
                      "Run \"sudo setfacl -m u:$USER:rw %s\"."),
                    path, group->gr_name, path);
    return FAIL(error, STATUS_NO_PORT,
                _("You have no permission to open %s: it belongs to the group %s. Run \"sudo "
                  "usermod -aG %s $USER\", then log out and in again."),
                path, group->gr_name, group->gr_name);
}

enum status port_trouble_explain(const char *path, int cause, struct error *error)
{
    switch (cause) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return FAIL(error, STATUS_NO_PORT,
                    _("The port %s does not exist, or is gone. Plug the adapter in, and see "
                      "\"meterconf ports\". If it vanishes as soon as it is plugged in, remove "
                      "brltty."),
                    path);
    case EBUSY:
    case EWOULDBLOCK:
        return explain_busy(path, error);
    case EACCES:
    case EPERM:
        return explain_forbidden(path, error);
    case ENOTTY:
        return FAIL(error, STATUS_NO_PORT,
                    _("%s is not a serial port. See \"meterconf ports\" for those that are."),
                    path);
    default:
        return FAIL(error, STATUS_NO_PORT,
                    _("Cannot open the port %s: %s. Plug the adapter in again."), path,
                    _(strerror(cause)));
    }
}

/* A program of another user is not seen when the port is opened, and takes some or all replies. */
void ports_mention_sharing(const char *path, struct error *error)
{
    error_append(error, _("Another program may be reading the port: see \"sudo fuser -v %s\"."),
                 path);
}
