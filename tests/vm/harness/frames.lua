-- SPDX-License-Identifier: GPL-2.0
--
-- Makes the size of a file the number of frames that mpv has shown. The harness reads that
-- without waking mpv, as asking over mpv's socket would.

local file = assert(io.open(mp.get_opt("frames"), "w"))
file:setvbuf("no")
local fps = tonumber(mp.get_opt("fps"))
local last_frame, passed, dropped, counted = 0, 0, 0, 0

mp.observe_property("frame-drop-count", "number", function(_, count)
    dropped = math.max(dropped, count or 0)
end)

mp.observe_property("time-pos", "number", function(_, seconds)
    local frame = math.floor((seconds or 0) * fps + 0.5)
    if frame < last_frame then
        -- The film has looped, and mpv counts drops from zero again.
        passed, dropped = counted, 0
    else
        passed = passed + frame - last_frame
    end
    last_frame = frame
    if passed - dropped > counted then
        file:write(string.rep(".", passed - dropped - counted))
        counted = passed - dropped
    end
end)
