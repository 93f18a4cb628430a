// Colours and type. The ground is light, for projectors. States differ in lightness as well as hue, and carry letters.
#pragma once

#include <array>
#include <string_view>

#include "emu/ground/types.h"

namespace smpscope::view {

struct Colour {
    u32 rgb = 0;
    u8 opacity = 0xff;

    [[nodiscard]] constexpr Colour faded(u8 to) const { return {rgb, to}; }
    bool operator==(const Colour&) const = default;
};

namespace colours {
inline constexpr Colour ground{0xeef0f4}, paper{0xffffff}, shade{0xf4f6f9}, rule{0xcfd5de};
inline constexpr Colour ink{0x18202c}, muted{0x566172}, faint{0x98a1af};
inline constexpr Colour accent{0x005fb0}, highlight{0xdcebfa}, alarm{0xa3123f};
}  // namespace colours

enum class Font : u8 { Tiny, Small, SmallBold, Body, Bold, Large, LargeBold, Huge, Mono, Count };

// How a lane's state is drawn.
struct StateLook {
    std::string_view letter;
    std::string_view name;
    Colour fill;
    Colour ink;
};
using StateLooks = std::array<StateLook, 4>;

// By Mesi.
inline constexpr StateLooks line_looks{{{"I", "Invalid", {0xe9ecf0}, {0x6b7584}},
                                        {"S", "Shared", {0x7cc4f0}, colours::ink},
                                        {"E", "Exclusive", {0xf3dc4e}, colours::ink},
                                        {"M", "Modified", {0xd55e00}, colours::paper}}};
// By Claim.
inline constexpr StateLooks lock_looks{{{"", "", {0xe9ecf0}, {0x6b7584}},
                                        {"Z", "sleeps", {0xb9a3dd}, colours::ink},
                                        {"W", "spins", {0xf7cf8a}, colours::ink},
                                        {"H", "holds", {0x00785a}, colours::paper}}};

}  // namespace smpscope::view
