// Pixels, and the painting of Dear ImGui's triangles into them. A window and a screenshot show the same Picture.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "emu/ground/types.h"

struct ImDrawData;

namespace smpscope::view {

struct Picture {
    int width = 0;
    int height = 0;
    std::vector<u32> pixels;  // 0xRRGGBB, row by row

    void resize(int new_width, int new_height);
    [[nodiscard]] std::span<u32> row(int y) { return {pixels.data() + offset_of(y), static_cast<std::size_t>(width)}; }
    [[nodiscard]] u32 at(int x, int y) const { return pixels.at(offset_of(y) + static_cast<std::size_t>(x)); }
    [[nodiscard]] std::string png() const;

private:
    [[nodiscard]] std::size_t offset_of(int y) const {
        return static_cast<std::size_t>(y) * static_cast<std::size_t>(width);
    }
};

// The coverage of the fonts' glyphs, a byte a pixel.
struct GlyphAtlas {
    const u8* coverage = nullptr;
    int width = 0;
    int height = 0;
};

// Handles what the viewer draws, which is less than Dear ImGui allows: glyphs are upright and unscaled, and within a
// triangle only the opacity varies.
void paint(Picture& picture, const ImDrawData& data, const GlyphAtlas& atlas);

}  // namespace smpscope::view
