/* What the files of os/posix share. */
#ifndef METERCONF_OS_POSIX_DESCRIPTOR_H
#define METERCONF_OS_POSIX_DESCRIPTOR_H

#include "os/channel.h"

struct channel {
    int fd;
    bool is_socket;
    /* If set, it closes and frees the channel, which then starts a larger struct. */
    void (*close)(struct channel *channel);
};

/* Takes over a descriptor that does not block. NULL, with errno untouched, for -1. */
struct channel *channel_of(int fd, bool is_socket);
/* Readable while the flag is raised; -1 for NULL, which poll() ignores. */
int cancel_fd(const struct cancel *cancel);
/* Waits for poll() events: STATUS_OK, STATUS_TIMEOUT or STATUS_CANCELLED. */
enum status fd_wait(int fd, short events, int64_t deadline_us, const struct cancel *cancel);

#endif
