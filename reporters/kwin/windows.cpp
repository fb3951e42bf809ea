// SPDX-License-Identifier: MIT
// Where KWin shows a surface, and whose an X window is.
#include "reporter.h"
#include "series.h"

#include <core/graphicsbuffer.h>
#include <core/graphicsbufferview.h>
#include <effect/effecthandler.h>
#include <main.h>
#include <scene/decorationitem.h>
#include <scene/surfaceitem_wayland.h>
#include <scene/windowitem.h>
#include <utils/c_ptr.h>
#include <wayland/surface.h>
#include <wayland_server.h>
#include <workspace.h>
#include <x11window.h>

#include <xcb/res.h>

using namespace KWin;

namespace Huc
{

// A thumbnail is taken to be this many times narrower than its window.
static constexpr int thumbnailScale = 4;
// The pixels along each side that stand for a window, and how many windows are judged by them.
static constexpr int grid = 16;
static constexpr int mostSearches = 4;

static Rect rectOf(const QRectF &exact)
{
    const QRect rect = exact.toRect();
    return {rect.x(), rect.y(), rect.width(), rect.height()};
}

static Window *windowOf(SurfaceInterface *surface)
{
    const SurfaceInterface *main = surface ? surface->mainSurface() : nullptr;
    if (!main || !workspace()) {
        return nullptr;
    }
    const QList<Window *> &stack = workspace()->stackingOrder();
    const auto found = std::find_if(stack.begin(), stack.end(), [main](const Window *window) {
        return !window->isDeleted() && window->surface() == main;
    });
    return found == stack.end() ? nullptr : *found;
}

// A window's surfaces make a tree, of which so many are searched.
static const SurfaceItem *itemOf(const SurfaceInterface *surface, Item *root)
{
    QList<Item *> items{root};
    for (qsizetype i = 0; i < items.size() && i < 256; i++) {
        const auto *item = qobject_cast<const SurfaceItemWayland *>(items[i]);
        if (item && item->surface() == surface) {
            return item;
        }
        if (item) {
            items += item->childItems();
        }
    }
    return nullptr;
}

static void addOpaqueParts(const Item *item, View *view)
{
    if (item && item->isVisible() && item->opacity() == 1) {
        const auto opaque = item->mapToScene(item->opaque());
        for (const auto &rect : opaque.rects()) {
            view->covers.add(rectOf(rect));
        }
    }
}

// Some programs, Konsole among them, have an alpha channel that they neither use nor declare opaque.
// Where the pixels are in memory, a grid of them tells.
static bool looksOpaque(const Item *item, const SurfaceInterface *surface, const QRectF &part)
{
    GraphicsBuffer *buffer = surface ? surface->buffer() : nullptr;
    if (!item || !item->isVisible() || item->opacity() < 1 || part.isEmpty() || !buffer
        || !buffer->shmAttributes() || surface->bufferTransform() != OutputTransform::Normal) {
        return false;
    }
    const GraphicsBufferView pixels(buffer);
    const QRectF whole = item->mapToScene(item->rect());
    const QRectF source = surface->bufferSourceBox();
    if (pixels.isNull() || !whole.contains(part)) {
        return false;
    }
    for (int i = 0; i < grid * grid; i++) {
        const qreal x = part.x() + part.width() * (i % grid + 0.5) / grid - whole.x();
        const qreal y = part.y() + part.height() * (i / grid + 0.5) / grid - whole.y();
        const QPoint at(source.x() + source.width() * x / whole.width(), source.y() + source.height() * y / whole.height());
        if (!pixels.image()->valid(at) || qAlpha(pixels.image()->pixel(at)) < 255) {
            return false;
        }
    }
    return true;
}

static void addCovers(Window *window, const QRectF &place, View *view)
{
    const QList<Window *> &stack = workspace()->stackingOrder();
    int searches = 0;
    for (auto above = stack.rbegin(); above != stack.rend() && *above != window; ++above) {
        const WindowItem *item = (*above)->windowItem();
        if (item && !(*above)->isDeleted() && item->opacity() == 1 && (*above)->frameGeometry().intersects(place)) {
            addOpaqueParts(item->surfaceItem(), view);
            addOpaqueParts(item->decorationItem(), view);
            const QRectF overlap = place.intersected((*above)->clientGeometry());
            if (searches++ < mostSearches && looksOpaque(item->surfaceItem(), (*above)->surface(), overlap)) {
                view->covers.add(rectOf(overlap));
            }
        }
    }
}

bool viewOf(wl_resource *resource, View *view)
{
    SurfaceInterface *surface = SurfaceInterface::get(resource);
    Window *window = windowOf(surface);
    const WindowItem *windowItem = window ? window->windowItem() : nullptr;
    const SurfaceItem *item = windowItem ? itemOf(surface, windowItem->surfaceItem()) : nullptr;
    if (!item) {
        return false;
    }
    // Visibility covers the lock screen, other desktops and activities, and minimising.
    const bool isShown = item->isVisible() && windowItem->opacity() > 0 && item->opacity() > 0;
    const bool isCopied = hasCopy(window) && item->explicitVisible() && !waylandServer()->isScreenLocked();
    if (!isShown && !isCopied) {
        return false;
    }

    for (const auto *output : workspace()->outputs()) {
        if (isLit(output) && !output->isPlaceholder()) {
            view->screens.add(rectOf(output->geometryF()));
            view->refreshHz = std::max(view->refreshHz, (output->refreshRate() + 999) / 1000);
        }
    }
    const QRectF place = item->mapToScene(item->rect());
    const QSize size = (surface->size() * forcedScale(surface)).toSize();
    const QSize bufferSize = surface->buffer() ? surface->buffer()->size() : QSize(0, 0);
    view->place = rectOf(place);
    view->size[0] = size.width();
    view->size[1] = size.height();
    view->bufferSize[0] = bufferSize.width();
    view->bufferSize[1] = bufferSize.height();
    // The layer is also that of layer-shell's background.
    view->isBackground = window->isDesktop() || window->layer() == DesktopLayer;
    if (isShown) {
        addCovers(window, place, view);
    }

    if (!isCopied || (isShown && view->covers.count == 0)) {
        return true;
    }
    view->covers.count = 0;
    // KWin does not say what the copy is for. The overview is such an effect, and has thumbnails.
    if (effects && effects->hasActiveFullScreenEffect()) {
        view->place.width /= thumbnailScale;
        view->place.height /= thumbnailScale;
    }
    return true;
}

// In KWin 6.3, X11Window::pid() is only what the client claims.
int32_t xClientOf(wl_resource *resource)
{
    const auto *window = qobject_cast<const X11Window *>(windowOf(SurfaceInterface::get(resource)));
    xcb_connection_t *connection = kwinApp()->x11Connection();
    if (!window || !connection) {
        return -1;
    }
    const xcb_res_client_id_spec_t client{window->window(), XCB_RES_CLIENT_ID_MASK_LOCAL_CLIENT_PID};
    const UniqueCPtr<xcb_res_query_client_ids_reply_t> reply(
        xcb_res_query_client_ids_reply(connection, xcb_res_query_client_ids(connection, 1, &client), nullptr));
    if (!reply) {
        return 0;
    }
    const xcb_res_client_id_value_iterator_t ids = xcb_res_query_client_ids_ids_iterator(reply.get());
    const bool found = ids.rem > 0 && xcb_res_client_id_value_value_length(ids.data) > 0;
    return found ? *xcb_res_client_id_value_value(ids.data) : 0;
}

}
