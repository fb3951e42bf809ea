// SPDX-License-Identifier: GPL-2.0
/* For Wine: a game that polls XInput at each frame, and prints what it finds of the first pad. */
#include <stdio.h>
#include <windows.h>
#include <xinput.h>

#define FRAME_MS 50

int main(void)
{
	HWND window;
	MSG message;

	RegisterClassA(&(WNDCLASSA){ .lpfnWndProc = DefWindowProcA, .lpszClassName = "steered" });
	window = CreateWindowA("steered", "steered", WS_OVERLAPPEDWINDOW | WS_VISIBLE, 40, 40,
			       160, 160, NULL, NULL, NULL, NULL);
	for (COLORREF colour = 0;; colour = (colour + 0x172b3d) & 0xffffff) {
		HDC context = GetDC(window);
		HBRUSH brush = CreateSolidBrush(colour);
		XINPUT_STATE state;

		while (PeekMessageA(&message, NULL, 0, 0, PM_REMOVE))
			DispatchMessageA(&message);
		if (XInputGetState(0, &state) == ERROR_SUCCESS)
			puts(state.Gamepad.wButtons ? "pressed" : "connected");
		fflush(stdout);
		FillRect(context, &(RECT){ 0, 0, 128, 128 }, brush);
		DeleteObject(brush);
		ReleaseDC(window, context);
		Sleep(FRAME_MS);
	}
}
