/* The COM ports that drivers have registered, with what Device Manager knows of each. */
#include "os/win32/win32.h"

#include <cfgmgr32.h>
#include <setupapi.h>
#include <stdlib.h>
#include <string.h>

#include "os/ports.h"
#include "util/mem.h"
#include "util/text.h"

#define NAME_UNITS 256
#define PORTS_KEY L"HARDWARE\\DEVICEMAP\\SERIALCOMM"

int win_port_number(const char *name)
{
    if (strncmp(name, "\\\\.\\", 4) == 0 || strncmp(name, "//./", 4) == 0)
        name += 4;
    size_t digits = _strnicmp(name, "COM", 3) == 0 ? strspn(name + 3, "0123456789") : 0;
    if (!digits || digits > 4)
        return 0;
    const char *end = name + 3 + digits;
    return !*end || strcmp(end, ":") == 0 ? (int)strtol(name + 3, NULL, 10) : 0;
}

/* Windows gives an adapter the same number each time that it is plugged into the same socket. */
void ports_stable_path(const char *port, char *out, size_t size)
{
    if (win_port_number(port))
        snprintf(out, size, "COM%d", win_port_number(port));
    else
        text_copy(out, size, port);
}

/* These texts come from the adapter or its driver. */
static void copy_clean(char *out, size_t size, const wchar_t *wide)
{
    char *text = win_utf8(wide);
    text_copy(out, size, text);
    text_sanitize(out);
    free(text);
}

static size_t list_registered(struct port_info **out)
{
    HKEY key;
    *out = NULL;
    if (RegOpenKeyExW(HKEY_LOCAL_MACHINE, PORTS_KEY, 0, KEY_QUERY_VALUE, &key) != ERROR_SUCCESS)
        return 0;
    size_t count = 0;
    LSTATUS result = ERROR_SUCCESS;
    for (DWORD i = 0; result == ERROR_SUCCESS || result == ERROR_MORE_DATA; i++) {
        wchar_t device[NAME_UNITS], wide[NAME_UNITS] = L"";
        DWORD device_units = NAME_UNITS, size = sizeof wide - sizeof *wide, type = 0;
        result = RegEnumValueW(key, i, device, &device_units, NULL, &type, (BYTE *)wide, &size);
        if (result != ERROR_SUCCESS || type != REG_SZ)
            continue;
        struct port_info info = {0};
        char name[NAME_UNITS / 2];
        copy_clean(name, sizeof name, wide);
        snprintf(info.path, sizeof info.path, "%s%s", win_port_number(name) ? "" : "\\\\.\\", name);
        ports_stable_path(info.path, info.stable_path, sizeof info.stable_path);
        *out = mem_grow(*out, count, sizeof **out);
        (*out)[count++] = info;
    }
    RegCloseKey(key);
    return count;
}

/* USB\VID_1A86&PID_7523\SERIAL, or FTDIBUS\VID_0403+PID_6001+SERIAL\0000. Where the adapter has no
 * serial number, Windows makes one up, with a & in it. */
static void read_usb_id(const char *id, struct port_info *info)
{
    const char *vendor = strstr(id, "\\VID_"), *product = vendor ? strstr(vendor, "PID_") : NULL;
    if (!product)
        return;
    char *rest = NULL;
    info->usb = true;
    info->vendor_id = (int)strtol(vendor + strlen("\\VID_"), NULL, 16);
    info->product_id = (int)strtol(product + strlen("PID_"), &rest, 16);
    if (*rest && !strchr(rest, '&'))
        snprintf(info->serial, sizeof info->serial, "%.*s", (int)strcspn(rest + 1, "\\"), rest + 1);
}

static int port_number_of(HDEVINFO set, SP_DEVINFO_DATA *device)
{
    HKEY key = SetupDiOpenDevRegKey(set, device, DICS_FLAG_GLOBAL, 0, DIREG_DEV, KEY_QUERY_VALUE);
    if (key == INVALID_HANDLE_VALUE)
        return 0;
    char name[NAME_UNITS] = "";
    DWORD size = sizeof name - 1;
    LSTATUS result = RegQueryValueExA(key, "PortName", NULL, NULL, (BYTE *)name, &size);
    RegCloseKey(key);
    return result == ERROR_SUCCESS ? win_port_number(name) : 0;
}

static void describe(HDEVINFO set, SP_DEVINFO_DATA *device, struct port_info *info)
{
    wchar_t text[NAME_UNITS] = L"";
    if (SetupDiGetDeviceRegistryPropertyW(set, device, SPDRP_DEVICEDESC, NULL, (BYTE *)text,
                                          sizeof text - sizeof *text, NULL))
        copy_clean(info->description, sizeof info->description, text);
    char id[MAX_DEVICE_ID_LEN];
    if (!SetupDiGetDeviceInstanceIdW(set, device, text, COUNT_OF(text), NULL))
        return;
    copy_clean(id, sizeof id, text);
    read_usb_id(id, info);
}

static void describe_all(struct port_info *ports, size_t count)
{
    static const GUID ports_class = {
        0x4D36E978, 0xE325, 0x11CE, {0xBF, 0xC1, 0x08, 0x00, 0x2B, 0xE1, 0x03, 0x18}};
    HDEVINFO set = SetupDiGetClassDevsW(&ports_class, NULL, NULL, DIGCF_PRESENT);
    if (set == INVALID_HANDLE_VALUE)
        return;
    SP_DEVINFO_DATA device = {.cbSize = sizeof device};
    for (DWORD index = 0; SetupDiEnumDeviceInfo(set, index, &device); index++) {
        int number = port_number_of(set, &device);
        for (size_t i = 0; number && i < count; i++)
            if (win_port_number(ports[i].path) == number)
                describe(set, &device, &ports[i]);
    }
    SetupDiDestroyDeviceInfoList(set);
}

static int compare_ports(const void *left, const void *right)
{
    const struct port_info *first = left;
    const struct port_info *second = right;
    if (first->usb != second->usb)
        return second->usb - first->usb;
    int order = win_port_number(first->path) - win_port_number(second->path);
    return order ? order : strcmp(first->path, second->path);
}

size_t ports_list(struct port_info **out)
{
    size_t count = list_registered(out);
    if (count) {
        describe_all(*out, count);
        qsort(*out, count, sizeof **out, compare_ports);
    }
    return count;
}

uint64_t ports_stamp(void)
{
    HKEY key;
    FILETIME changed = {0};
    DWORD count = 0;
    if (RegOpenKeyExW(HKEY_LOCAL_MACHINE, PORTS_KEY, 0, KEY_QUERY_VALUE, &key) != ERROR_SUCCESS)
        return 0;
    RegQueryInfoKeyW(key, NULL, NULL, NULL, NULL, NULL, NULL, &count, NULL, NULL, NULL, &changed);
    RegCloseKey(key);
    return ((uint64_t)changed.dwHighDateTime << 32 | changed.dwLowDateTime) + count;
}

/* Windows opens a port for one program at a time. */
void ports_mention_sharing(const char *path, struct error *error)
{
    (void)path, (void)error;
}
