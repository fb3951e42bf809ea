/* SPDX-License-Identifier: MIT */
/* What the rest of the server calls. A hook costs one test while HuC is absent. */
#ifndef HUCHOOKS_H
#define HUCHOOKS_H

#include "input.h"
#include "pixmap.h"
#include "regionstr.h"
#include "window.h"

#ifdef HUC

extern Bool noHucExtension;
extern Bool hucTrustXTest;
extern Bool hucActive;

void HucExtensionInit(void);

/* Bracket the processing of an event from a driver, or from XTEST. */
void HucBeginInput(DeviceIntPtr dev, const InternalEvent *event);
void HucBeginFakeInput(DeviceIntPtr dev, const InternalEvent *event);
void HucEndInput(const InternalEvent *event);

/* Whether to work out what the current operation will touch. */
Bool HucSamplesDrawing(DrawablePtr pDrawable);

/* The current request draws within a box, in screen coordinates. */
void HucDrawBox(DrawablePtr pDrawable, const BoxRec *box, int subWindowMode);

/* The same for a rectangle, or several, in the drawable's coordinates. */
void HucDrawArea(DrawablePtr pDrawable, int x, int y, int width, int height,
                 int subWindowMode);
void HucDrawRects(DrawablePtr pDrawable, int count, const xRectangle *rects,
                  int subWindowMode);

/* The current request will show a pixmap, or the update region of it. */
void HucPresentPixmap(WindowPtr pWin, PixmapPtr pPixmap, RegionPtr update,
                      int x, int y);

void HucRealizeWindow(WindowPtr pWin);

/* The current request reads so much of a window. */
void HucCapture(WindowPtr pWin, int width, int height);

#define HUC_HOOK(call) do { if (hucActive) call; } while (0)
#define HUC_SAMPLES(pDrawable) (hucActive && HucSamplesDrawing(pDrawable))

#else

#define HUC_HOOK(call) do { } while (0)
#define HUC_SAMPLES(pDrawable) FALSE

#endif
#endif
