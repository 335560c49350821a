#include "os/ports.h"

#include <dirent.h>
#include <glob.h>
#include <libserialport.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "util/mem.h"
#include "util/text.h"

static bool find_link(const char *pattern, const char *device, char *out, size_t size)
{
    glob_t links;
    if (glob(pattern, 0, NULL, &links) != 0)
        return false;
    bool found = false;
    for (size_t i = 0; i < links.gl_pathc && !found; i++) {
        char target[PATH_MAX];
        found = strlen(links.gl_pathv[i]) < size && realpath(links.gl_pathv[i], target) &&
                strcmp(target, device) == 0;
        if (found)
            text_copy(out, size, links.gl_pathv[i]);
    }
    globfree(&links);
    return found;
}

void ports_stable_path(const char *port, char *out, size_t size)
{
    /* A symlink is a stable name already, and the one that the user chose. */
    struct stat info;
    char device[PATH_MAX];
    if (lstat(port, &info) == 0 && S_ISCHR(info.st_mode) && realpath(port, device) &&
        (find_link("/dev/serial/by-id/*", device, out, size) ||
         find_link("/dev/serial/by-path/*", device, out, size)))
        return;
    text_copy(out, size, port);
}

/* These texts come from the adapter. */
static void copy_clean(char *out, size_t size, const char *text)
{
    text_copy(out, size, text ? text : "");
    text_sanitize(out);
}

static void describe(const struct sp_port *port, struct port_info *info)
{
    text_copy(info->path, sizeof info->path, sp_get_port_name(port));
    ports_stable_path(info->path, info->stable_path, sizeof info->stable_path);
    copy_clean(info->description, sizeof info->description, sp_get_port_description(port));
    info->usb = sp_get_port_transport(port) == SP_TRANSPORT_USB;
    if (!info->usb)
        return;
    sp_get_port_usb_vid_pid(port, &info->vendor_id, &info->product_id);
    copy_clean(info->serial, sizeof info->serial, sp_get_port_usb_serial(port));
}

static int compare_ports(const void *left, const void *right)
{
    const struct port_info *first = left;
    const struct port_info *second = right;
    return first->usb != second->usb ? second->usb - first->usb
                                     : strverscmp(first->path, second->path);
}

size_t ports_list(struct port_info **out)
{
    *out = NULL;
    struct sp_port **ports = NULL;
    if (sp_list_ports(&ports) != SP_OK)
        return 0;
    size_t count = 0;
    for (; ports[count]; count++) {
        *out = mem_grow(*out, count, sizeof **out);
        describe(ports[count], &(*out)[count]);
    }
    sp_free_port_list(ports);
    if (count > 1)
        qsort(*out, count, sizeof **out, compare_ports);
    return count;
}

/* sysfs gives every new entry an inode number that it has not used before. */
uint64_t ports_stamp(void)
{
    DIR *folder = opendir("/sys/class/tty");
    if (!folder)
        return 0;
    uint64_t sum = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        sum += entry->d_ino;
    closedir(folder);
    return sum;
}
