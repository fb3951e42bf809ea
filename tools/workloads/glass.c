// SPDX-License-Identifier: GPL-2.0
/* A still, unmanaged window with an alpha channel. */
#include <unistd.h>

#include "lib/window.h"

int main(int argc, char **argv)
{
	XSetWindowAttributes attributes = { .override_redirect = True };
	unsigned int width, height;
	XVisualInfo visual;
	Display *display;
	Window window;
	int x, y;

	if (argc != 2 || XParseGeometry(argv[1], &x, &y, &width, &height) != AllValues)
		errx(2, "usage: glass WxH+X+Y\nPrints \"window ID\".");
	display = open_display();
	if (!XMatchVisualInfo(display, DefaultScreen(display), 32, TrueColor, &visual))
		errx(1, "the server has no visual with an alpha channel");
	window = DefaultRootWindow(display);
	attributes.colormap = XCreateColormap(display, window, visual.visual, AllocNone);
	window = XCreateWindow(display, window, x, y, width, height, 0, 32, InputOutput,
			       visual.visual, CWOverrideRedirect | CWColormap | CWBorderPixel,
			       &attributes);
	XMapWindow(display, window);
	XSync(display, False);
	printf("window %lu\n", window);
	fflush(stdout);
	return pause();
}
