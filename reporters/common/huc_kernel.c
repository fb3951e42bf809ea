/* SPDX-License-Identifier: MIT */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "huc_kernel.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/huc.h>

int
huc_become_reporter(void)
{
    int device = open(HUC_DEVICE, O_RDWR | O_CLOEXEC);

    return device < 0 ? -errno : device;
}

int
huc_peer_pidfd(int socket, ino_t *identity)
{
    int pidfd;
    socklen_t size = sizeof(pidfd);
    struct stat status;

    if (getsockopt(socket, SOL_SOCKET, SO_PEERPIDFD, &pidfd, &size) < 0)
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
huc_send_report(int pidfd, uint32_t input, uint32_t output, uint32_t flags)
{
    struct huc_report report = {
        .size = sizeof(report),
        .sched_flags = SCHED_FLAG_HUC_REPORT,
        .flags = flags | HUC_REPORT_PIDFD,
        .pidfd = pidfd,
        .input = input,
        .output = output,
    };

    return syscall(SYS_sched_setattr, 0, &report, 0) < 0 ? -errno : 0;
}
