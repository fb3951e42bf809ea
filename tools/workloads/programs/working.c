// SPDX-License-Identifier: GPL-2.0
/*
 * For Wine: a window that changes at each key, while two threads work. They share a critical
 * section and a mutex with it, and the wineserver keeps the second.
 */
#include <windows.h>

#define THREADS 2
#define STEPS 200000

static CRITICAL_SECTION section;
static HANDLE mutex;

static void compute(void)
{
	for (volatile int step = 0; step < STEPS; step++)
		;
}

static DWORD WINAPI work(void *uses_mutex)
{
	for (;;) {
		uses_mutex ? (void)WaitForSingleObject(mutex, INFINITE) : EnterCriticalSection(&section);
		compute();
		uses_mutex ? (void)ReleaseMutex(mutex) : LeaveCriticalSection(&section);
		compute();
	}
	return 0;
}

static void change(HWND window)
{
	static COLORREF colour;
	HDC context = GetDC(window);
	HBRUSH brush = CreateSolidBrush(colour = (colour + 0x172b3d) & 0xffffff);

	EnterCriticalSection(&section);
	LeaveCriticalSection(&section);
	WaitForSingleObject(mutex, INFINITE);
	ReleaseMutex(mutex);
	FillRect(context, &(RECT){ 0, 0, 96, 96 }, brush);
	DeleteObject(brush);
	ReleaseDC(window, context);
}

int main(void)
{
	HWND window;
	MSG message;

	InitializeCriticalSection(&section);
	mutex = CreateMutexA(NULL, FALSE, NULL);
	RegisterClassA(&(WNDCLASSA){ .lpfnWndProc = DefWindowProcA, .lpszClassName = "working" });
	window = CreateWindowA("working", "typed-into", WS_OVERLAPPEDWINDOW | WS_VISIBLE, 40, 40,
			       160, 128, NULL, NULL, NULL, NULL);
	for (INT_PTR i = 0; i < THREADS; i++)
		CreateThread(NULL, 0, work, (void *)i, 0, NULL);
	while (GetMessageA(&message, NULL, 0, 0) > 0) {
		if (message.message == WM_KEYDOWN)
			change(window);
		DispatchMessageA(&message);
	}
	return 0;
}
