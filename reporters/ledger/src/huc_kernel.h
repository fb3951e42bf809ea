/* SPDX-License-Identifier: MIT */
/* What a reporter asks of the kernel. Failures return a negative errno. */
#ifndef HUC_KERNEL_H
#define HUC_KERNEL_H

#include <stdint.h>
#include <sys/types.h>

/*
 * Makes the calling process a reporter until the returned descriptor closes.
 * The name is the one of struct huc_role.
 */
int huc_become_reporter(const char *name);

/* flags are HUC_ROLE_*. */
int huc_set_role(int device, const char *name, uint32_t flags);

/*
 * Returns a pidfd for the process that connected a Unix socket. Unlike a PID,
 * *identity is the same in every namespace and is never reused.
 */
int huc_peer_pidfd(int socket, ino_t *identity);

/* The same for a bare PID, which may have changed hands since it was learnt. */
int huc_pid_pidfd(pid_t pid, ino_t *identity);

/* Replaces the caller's report about a process. flags are HUC_REPORT_*. */
int huc_send_report(int pidfd, uint32_t input, uint32_t output, uint32_t area,
                    uint32_t flags);

#endif
