/* SPDX-License-Identifier: GPL-2.0 */
/* Fills a window with one colour, by each route that X offers. */
#ifndef WORKLOADS_PAINT_H
#define WORKLOADS_PAINT_H

#include <string.h>
#include <sys/shm.h>

#include <X11/Xlib.h>
#include <X11/extensions/XShm.h>
#include <X11/extensions/Xdamage.h>
#include <X11/extensions/Xpresent.h>
#include <X11/extensions/Xrender.h>

#include "window.h"

typedef void (*paint_fn)(const struct window *window, unsigned long colour);

static inline void fill(const struct window *w, Drawable target, unsigned long colour)
{
	XSetForeground(w->display, w->gc, colour);
	XFillRectangle(w->display, target, w->gc, 0, 0, w->width, w->height);
}

static inline int depth_of(const struct window *w)
{
	return DefaultDepth(w->display, DefaultScreen(w->display));
}

static inline Visual *visual_of(const struct window *w)
{
	return DefaultVisual(w->display, DefaultScreen(w->display));
}

static inline Pixmap back_buffer(const struct window *w)
{
	static Pixmap pixmap;

	if (!pixmap)
		pixmap = XCreatePixmap(w->display, w->id, w->width, w->height, depth_of(w));
	return pixmap;
}

static inline void paint_core(const struct window *w, unsigned long colour)
{
	fill(w, w->id, colour);
}

static inline void paint_render(const struct window *w, unsigned long colour)
{
	static Picture picture;
	XRenderColor wide = { colour >> 8 & 0xff00, colour & 0xff00,
			      colour << 8 & 0xff00, 0xffff };

	if (!picture)
		picture = XRenderCreatePicture(w->display, w->id,
			XRenderFindVisualFormat(w->display, visual_of(w)), 0, NULL);
	XRenderFillRectangle(w->display, PictOpSrc, picture, &wide, 0, 0,
			     w->width, w->height);
}

static inline void paint_shm(const struct window *w, unsigned long colour)
{
	static XShmSegmentInfo segment;
	static XImage *image;

	if (!image) {
		image = XShmCreateImage(w->display, visual_of(w), depth_of(w), ZPixmap,
					NULL, &segment, w->width, w->height);
		if (!image)
			errx(1, "the server lacks MIT-SHM");
		segment.shmid = shmget(IPC_PRIVATE, image->bytes_per_line * w->height, 0600);
		segment.shmaddr = image->data = shmat(segment.shmid, NULL, 0);
		if (segment.shmaddr == (void *)-1)
			err(1, "shared memory");
		XShmAttach(w->display, &segment);
		XSync(w->display, False);
		shmctl(segment.shmid, IPC_RMID, NULL);
	}
	memset(image->data, colour & 0xff, image->bytes_per_line * w->height);
	XShmPutImage(w->display, w->id, w->gc, image, 0, 0, 0, 0, w->width, w->height,
		     False);
}

static inline void paint_present(const struct window *w, unsigned long colour)
{
	fill(w, back_buffer(w), colour);
	XPresentPixmap(w->display, w->id, back_buffer(w), 0, None, None, 0, 0, None,
		       None, None, PresentOptionNone, 0, 0, 0, NULL, 0);
}

/* Works as hard as the others, but the screen never changes. */
static inline void paint_pixmap(const struct window *w, unsigned long colour)
{
	fill(w, back_buffer(w), colour);
}

/* Only claims that the window has changed. */
static inline void paint_claim(const struct window *w,
			       unsigned long colour __attribute__((unused)))
{
	static XserverRegion region;
	XRectangle all = { 0, 0, w->width, w->height };

	if (!region)
		region = XFixesCreateRegion(w->display, &all, 1);
	XDamageAdd(w->display, w->id, region);
}

static inline paint_fn find_painter(const char *name)
{
	static const struct {
		const char *name;
		paint_fn paint;
	} painters[] = {
		{ "core", paint_core },	    { "render", paint_render },
		{ "shm", paint_shm },	    { "present", paint_present },
		{ "pixmap", paint_pixmap }, { "claim", paint_claim },
	};

	for (size_t i = 0; i < sizeof(painters) / sizeof(*painters); i++)
		if (!strcmp(name, painters[i].name))
			return painters[i].paint;
	errx(2, "%s: no such way to draw", name);
}

#endif
