/* SPDX-License-Identifier: MIT */
/*
 * A display server's ledger of C_tin and C_tout, one entry for each client
 * process however many connections it has. The server says what the user did
 * and saw; the ledger decides what to report and when.
 *
 * Not thread-safe. Only opening and connecting allocate, and nothing blocks.
 * No pointer may be NULL unless that is said. After any call that may rate a
 * process, ask huc_ledger_timeout() when to call huc_ledger_tick().
 *
 * This interface is stable: later versions only add to it.
 */
#ifndef HUC_LEDGER_H
#define HUC_LEDGER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

struct huc_ledger;
struct huc_process;

/* Told of a refused report or change of role, once for each errno. */
typedef void (*huc_warn_fn)(int error);

/*
 * Makes this process a reporter, or returns NULL and sets errno. name is up to
 * 11 of a-z, 0-9 and '-', and is copied. warn may be NULL.
 */
struct huc_ledger *huc_ledger_open(const char *name, huc_warn_fn warn);

/*
 * Promises that the server calls huc_ledger_frame(). Without this, reports have
 * no area, and the kernel judges by C_tout who is watched.
 */
void huc_ledger_measure_frames(struct huc_ledger *ledger);

/* Withdraws every report, and frees the ledger with all its entries. */
void huc_ledger_close(struct huc_ledger *ledger);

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

/* The process relays for other clients, as Xwayland does, and passes nothing on. */
void huc_process_set_server(struct huc_process *process);

/*
 * Whether the process has a C_tout. Until it has, tell the ledger of its output
 * at once; from then on it is enough to do so before each tick.
 */
bool huc_process_has_output(const struct huc_process *process);

/*
 * Whether the process's area has reached HUC_AREA_WATCHED. Until it has, tell
 * the ledger at once of a frame that may be so large.
 */
bool huc_process_is_watched(const struct huc_process *process);

/*
 * Names the process, or NULL, that copies every client's frames to the screen.
 * It gets the best client's C_tout in place of its own, and the largest area,
 * and passes nothing on.
 */
void huc_ledger_set_compositor(struct huc_ledger *ledger,
                               struct huc_process *process);
struct huc_process *huc_ledger_compositor(const struct huc_ledger *ledger);

/*
 * The user gave input to a process. Call this before sending it the event, so
 * that a first input has promoted the process by the time it wakes. The process
 * that the user has left loses its lead at once.
 */
void huc_ledger_input(struct huc_ledger *ledger, struct huc_process *process);

/* The user moves the pointer over the process's window, with no button down. */
void huc_process_hover(struct huc_process *process);

/*
 * The process is drawing on a window, seen or not: call this for each frame, as
 * it comes. Returns whether that answers hovering, in which case the hovering
 * was input: call huc_ledger_input(). A process that animates answers nothing.
 */
bool huc_process_draws(struct huc_process *process);

/*
 * One client sends another a message through the server. If the sender has just
 * had input, the other is taken to work on that, as an input method does.
 */
void huc_ledger_relay(struct huc_ledger *ledger, struct huc_process *from,
                      struct huc_process *to);

/* The server passes the user's input to an input method that is not a client. */
void huc_ledger_assist(struct huc_ledger *ledger, struct huc_process *process);

/* The user gave input that may be for the server itself, such as a hot key. */
void huc_ledger_user_is_active(struct huc_ledger *ledger);

/*
 * The server may be about to have a service manager start an application. That
 * is rated for a moment, so that the application inherits a loan.
 */
void huc_ledger_expect_launch(struct huc_ledger *ledger,
                              struct huc_process *launcher);

/*
 * One frame of a process changed so many visible pixels, at 96 dpi and each
 * counted once. Leave out the desktop's background. Follow this with
 * huc_ledger_output() or huc_ledger_manage(), which rate the process.
 */
void huc_ledger_frame(struct huc_ledger *ledger, struct huc_process *process,
                      uint64_t area);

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

#ifdef __cplusplus
}
#endif

#endif
