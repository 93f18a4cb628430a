// SDL2, loaded when a window opens. Linked in the usual way, it would bring some fifty libraries for sound and
// displays into the start of every command, and the program would not run on a server that lacks them.
#pragma once

#include <SDL_events.h>
#include <SDL_hints.h>
#include <SDL_video.h>
#include <dlfcn.h>

#include "emu/base/error.h"

namespace smpscope::view {

class Sdl {
    // Converts to a pointer to any function.
    struct Export {
        void* address;
        template <class Function>
        operator Function*() const {
            return reinterpret_cast<Function*>(address);
        }
    };

    [[nodiscard]] Export find(const char* name) const {
        void* address = library_ != nullptr ? dlsym(library_, name) : nullptr;
        if (address == nullptr)
            throw InputError("a window needs SDL2: {}; install libsdl2-2.0-0, or use `view --screenshot`", dlerror());
        return {address};
    }

    void* library_ = dlopen("libSDL2-2.0.so.0", RTLD_LAZY);

public:
    decltype(SDL_VideoInit)* video_init = find("SDL_VideoInit");
    decltype(SDL_VideoQuit)* video_quit = find("SDL_VideoQuit");
    decltype(SDL_GetError)* get_error = find("SDL_GetError");
    decltype(SDL_SetHint)* set_hint = find("SDL_SetHint");
    decltype(SDL_GetCurrentVideoDriver)* get_current_video_driver = find("SDL_GetCurrentVideoDriver");
    decltype(SDL_GetDisplayUsableBounds)* get_display_usable_bounds = find("SDL_GetDisplayUsableBounds");
    decltype(SDL_CreateWindow)* create_window = find("SDL_CreateWindow");
    decltype(SDL_DestroyWindow)* destroy_window = find("SDL_DestroyWindow");
    decltype(SDL_SetWindowMinimumSize)* set_window_minimum_size = find("SDL_SetWindowMinimumSize");
    decltype(SDL_SetWindowFullscreen)* set_window_fullscreen = find("SDL_SetWindowFullscreen");
    decltype(SDL_GetWindowSize)* get_window_size = find("SDL_GetWindowSize");
    decltype(SDL_GetWindowSurface)* get_window_surface = find("SDL_GetWindowSurface");
    decltype(SDL_UpdateWindowSurface)* update_window_surface = find("SDL_UpdateWindowSurface");
    decltype(SDL_ConvertPixels)* convert_pixels = find("SDL_ConvertPixels");
    decltype(SDL_WaitEventTimeout)* wait_event_timeout = find("SDL_WaitEventTimeout");
    decltype(SDL_PollEvent)* poll_event = find("SDL_PollEvent");
};

}  // namespace smpscope::view
