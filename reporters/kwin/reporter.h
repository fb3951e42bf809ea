// SPDX-License-Identifier: MIT
// What lib.rs offers. The crate huc-wayland says what each call and field means.
#pragma once

#include <cstdint>

struct wl_display;
struct wl_resource;

namespace Huc
{

struct Rect
{
    int32_t x, y, width, height;
};

template<uint32_t N>
struct Boxes
{
    uint32_t count;
    Rect boxes[N];

    void add(const Rect &rect)
    {
        if (count < N) {
            boxes[count++] = rect;
        }
    }
};

struct View
{
    Rect place;
    int32_t size[2];
    int32_t bufferSize[2];
    uint32_t refreshHz;
    Boxes<16> screens;
    Boxes<64> covers;
    bool isBackground;
};

struct Hooks
{
    bool (*inputIsReal)();
    // Fills in a view that is all zeros, and says whether the surface is shown.
    bool (*view)(wl_resource *surface, View *view);
    // Negative if the surface is not an X window's.
    int32_t (*xClient)(wl_resource *surface);
};

extern "C" {
bool huc_kwin_start(wl_display *display, Hooks hooks);
void huc_kwin_stop();
void huc_kwin_set_away(bool isAway);
void huc_kwin_add_launcher(int32_t pid);
void huc_kwin_key_handled();
}

// windows.cpp
bool viewOf(wl_resource *surface, View *view);
int32_t xClientOf(wl_resource *surface);

}
