/* SPDX-License-Identifier: MIT */
/*
 * A display server's ledger of C_tin and C_tout, one entry for each client
 * process however many connections it has. The server says what the user did
 * and saw; the ledger decides what to report and when.
 *
 * Not thread-safe. Only connecting allocates, and nothing blocks.
 */
#ifndef HUC_LEDGER_H
#define HUC_LEDGER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct huc_process {
    struct huc_process *next;
    int pidfd;
    ino_t identity;
    unsigned connections;
    uint32_t input;             /* C_tin */
    uint32_t output;            /* C_tout */
    uint64_t drawn;             /* since the last tick, in C_tout's unit */
    uint64_t managed;           /* the same, of windows that it had to map */
    uint64_t last_input_ms;
    uint64_t last_capture_ms;
    unsigned capturing;         /* ticks left in which it counts as a recorder */
    unsigned starting;          /* ticks left in which to show a window */
    bool server;                /* it relays for others: HUC_REPORT_SERVER */
    bool reported;              /* the kernel may hold a non-zero report */
    bool newest;                /* that report has the highest C_tin */
    bool gone;                  /* it has died and its connection lives on */
};

/* Told of a refused report, once for each errno. */
typedef void (*huc_warn_fn)(int error);

struct huc_ledger {
    int device;
    const char *name;
    bool away;                  /* the server is on a hidden virtual terminal */
    struct huc_process *processes;
    struct huc_process *compositor;
    bool ticking;               /* some rating is not zero */
    uint64_t last_tick_ms;
    uint64_t last_input_ms;
    huc_warn_fn warn;
    uint64_t warned;            /* a bit for each errno */
};

/* Makes this process a reporter. Keeps name. Returns 0 or a negative errno. */
int huc_ledger_open(struct huc_ledger *ledger, const char *name,
                    huc_warn_fn warn);

/*
 * The entry for a connection's process, or NULL if it has none, as over TCP.
 * A process that first connects soon after the user's input is taken for an
 * application that is starting, and has the least output rating meanwhile.
 */
struct huc_process *huc_ledger_connect(struct huc_ledger *ledger, int socket);

/* The entry for a process that is a client only through another server. */
struct huc_process *huc_ledger_connect_pid(struct huc_ledger *ledger, pid_t pid);

/* Closing its last connection withdraws a process's report and frees it. */
void huc_ledger_disconnect(struct huc_ledger *ledger,
                           struct huc_process *process);

/*
 * Names the process, or NULL, that copies every client's frames to the screen.
 * It gets the best client's C_tout in place of its own, and passes nothing on.
 */
void huc_ledger_set_compositor(struct huc_ledger *ledger,
                               struct huc_process *process);

/*
 * The user gave input to a process. Call this before sending it the event, so
 * that a first input has promoted the process by the time it wakes. The process
 * that the user has left loses its lead at once.
 */
void huc_ledger_input(struct huc_ledger *ledger, struct huc_process *process);

/*
 * One client sends another a message through the server. If the sender has just
 * had input, the other is taken to work on that, as an input method does.
 */
void huc_ledger_relay(struct huc_ledger *ledger, struct huc_process *from,
                      struct huc_process *to);

/* The user gave input that may be for the server itself, such as a hot key. */
void huc_ledger_user_is_active(struct huc_ledger *ledger);

/* A process changed so many visible pixels of a screen of screen_pixels. */
void huc_ledger_output(struct huc_ledger *ledger, struct huc_process *process,
                       uint64_t pixels, uint64_t screen_pixels);

/* The same for a window that waits for its manager, which may be the compositor. */
void huc_ledger_manage(struct huc_ledger *ledger, struct huc_process *manager,
                       uint64_t pixels, uint64_t screen_pixels);

/* A process reads so many pixels of the screen. One screenshot earns nothing. */
void huc_ledger_capture(struct huc_ledger *ledger, struct huc_process *process,
                        uint64_t pixels, uint64_t screen_pixels);

/* While its virtual terminal is away, a server does not see the display. */
void huc_ledger_set_away(struct huc_ledger *ledger, bool away);

/* Milliseconds until huc_ledger_tick() is due; -1 while nothing is rated. */
int huc_ledger_timeout(const struct huc_ledger *ledger);

/* Ends a second: reports every rated process and ages its ratings. */
void huc_ledger_tick(struct huc_ledger *ledger);

#endif
