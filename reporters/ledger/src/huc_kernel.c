/* SPDX-License-Identifier: MIT */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "huc_kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/huc.h>

int
huc_set_role(int device, const char *name, uint32_t flags)
{
    struct huc_role role = { .flags = flags };

    strncpy(role.name, name, sizeof(role.name) - 1);
    return ioctl(device, HUC_IOC_SET_ROLE, &role) < 0 ? -errno : 0;
}

int
huc_become_reporter(const char *name)
{
    int device = open(HUC_DEVICE, O_RDWR | O_CLOEXEC);
    int error;

    if (device < 0)
        return -errno;
    error = huc_set_role(device, name, 0);
    if (error) {
        close(device);
        return error;
    }
    return device;
}

/* Passes on a pidfd, or the failure to get one. */
static int
identify(int pidfd, ino_t *identity)
{
    struct stat status;

    if (pidfd < 0)
        return -errno;
    if (fstat(pidfd, &status) < 0) {
        int error = errno;

        close(pidfd);
        return -error;
    }
    *identity = status.st_ino;
    return pidfd;
}

int
huc_peer_pidfd(int socket, ino_t *identity)
{
    int pidfd;
    socklen_t size = sizeof(pidfd);

    if (getsockopt(socket, SOL_SOCKET, SO_PEERPIDFD, &pidfd, &size) < 0)
        return -errno;
    return identify(pidfd, identity);
}

int
huc_pid_pidfd(pid_t pid, ino_t *identity)
{
    return identify(syscall(SYS_pidfd_open, pid, 0), identity);
}

int
huc_send_report(int pidfd, uint32_t input, uint32_t output, uint32_t area,
                uint32_t flags)
{
    struct huc_report report = {
        .size = sizeof(report),
        .sched_flags = SCHED_FLAG_HUC_REPORT,
        .flags = flags | HUC_REPORT_PIDFD,
        .pidfd = pidfd,
        .input = input,
        .output = output,
        .area = area,
    };

    return syscall(SYS_sched_setattr, 0, &report, 0) < 0 ? -errno : 0;
}
