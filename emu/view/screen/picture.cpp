#include "emu/view/screen/picture.h"

#include <imgui.h>
#include <stb_image_write.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <new>

namespace smpscope::view {
namespace {

struct PixelBounds {
    int left, top, right, bottom;
};

u32 opacity_of(ImU32 colour) { return colour >> IM_COL32_A_SHIFT & 0xff; }

u32 rgb_of(ImU32 colour) {
    return (colour >> IM_COL32_R_SHIFT & 0xff) << 16 | (colour >> IM_COL32_G_SHIFT & 0xff) << 8 |
           (colour >> IM_COL32_B_SHIFT & 0xff);
}

// Red and blue share one multiplication.
u32 blend(u32 below, u32 rgb, u32 opacity) {
    const u32 weight = opacity + (opacity >> 7);
    const u32 red_blue = (rgb & 0xff00ff) * weight + (below & 0xff00ff) * (256 - weight);
    const u32 green = (rgb & 0xff00) * weight + (below & 0xff00) * (256 - weight);
    return ((red_blue & 0xff00ff00) | (green & 0xff0000)) >> 8;
}

// The first pixel whose centre is at or after an edge. Shapes that share an edge then share no pixel.
int first_pixel(float edge, int low, int high) {
    const float place = std::max(static_cast<float>(low), std::min(static_cast<float>(high), edge - 0.5F));
    const int whole = static_cast<int>(place);
    return static_cast<float>(whole) < place ? whole + 1 : whole;
}

void paint_span(u32* row, int left, int right, u32 rgb, u32 opacity) {
    if (opacity == 0xff) {
        for (int x = left; x < right; ++x) row[x] = rgb;
    } else {
        for (int x = left; x < right; ++x) row[x] = blend(row[x], rgb, opacity);
    }
}

void paint_rectangle(Picture& picture, const PixelBounds& clip, const ImDrawVert& first, const ImDrawVert& last,
                     const GlyphAtlas& atlas) {
    const int left = first_pixel(first.pos.x, clip.left, clip.right);
    const int right = first_pixel(last.pos.x, clip.left, clip.right);
    const int top = first_pixel(first.pos.y, clip.top, clip.bottom);
    const int bottom = first_pixel(last.pos.y, clip.top, clip.bottom);
    const u32 rgb = rgb_of(first.col);
    const u32 opacity = opacity_of(first.col);
    if (first.uv.x == last.uv.x) {
        for (int y = top; y < bottom; ++y) paint_span(picture.row(y).data(), left, right, rgb, opacity);
        return;
    }
    const auto shift_x = static_cast<int>(std::lround(first.uv.x * static_cast<float>(atlas.width) - first.pos.x));
    const auto shift_y = static_cast<int>(std::lround(first.uv.y * static_cast<float>(atlas.height) - first.pos.y));
    for (int y = std::max(top, -shift_y); y < std::min(bottom, atlas.height - shift_y); ++y) {
        u32* row = picture.row(y).data();
        const u8* coverage = atlas.coverage + std::ptrdiff_t{y + shift_y} * atlas.width;
        for (int x = std::max(left, -shift_x); x < std::min(right, atlas.width - shift_x); ++x)
            row[x] = blend(row[x], rgb, coverage[x + shift_x] * (opacity + 1) >> 8);
    }
}

void paint_triangle(Picture& picture, const PixelBounds& clip, std::array<const ImDrawVert*, 3> corners) {
    const auto order = [&](std::size_t i, std::size_t j) {
        if (corners[j]->pos.y < corners[i]->pos.y) std::swap(corners[i], corners[j]);
    };
    order(0, 1), order(1, 2), order(0, 1);
    const ImVec2 a = corners[0]->pos, b = corners[1]->pos, c = corners[2]->pos;
    const float area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    if (area == 0) return;

    const auto opacity = [&](std::size_t i) { return static_cast<float>(opacity_of(corners[i]->col)); };
    const float to_b = opacity(1) - opacity(0), to_c = opacity(2) - opacity(0);
    const float per_x = (to_b * (c.y - a.y) - to_c * (b.y - a.y)) / area;
    const float per_y = (to_c * (b.x - a.x) - to_b * (c.x - a.x)) / area;
    const u32 rgb = rgb_of(corners[0]->col);

    const auto slope = [](ImVec2 from, ImVec2 to) { return to.y > from.y ? (to.x - from.x) / (to.y - from.y) : 0; };
    const float along_ac = slope(a, c), along_ab = slope(a, b), along_bc = slope(b, c);
    const int bottom = first_pixel(c.y, clip.top, clip.bottom);
    for (int y = first_pixel(a.y, clip.top, clip.bottom); y < bottom; ++y) {
        const float centre = static_cast<float>(y) + 0.5F;
        const float one = a.x + (centre - a.y) * along_ac;
        const float other = centre < b.y ? a.x + (centre - a.y) * along_ab : b.x + (centre - b.y) * along_bc;
        const int left = first_pixel(std::min(one, other), clip.left, clip.right);
        const int right = first_pixel(std::max(one, other), clip.left, clip.right);
        u32* row = picture.row(y).data();
        if (to_b == 0 && to_c == 0) {
            paint_span(row, left, right, rgb, opacity_of(corners[0]->col));
            continue;
        }
        float value = opacity(0) + (centre - a.y) * per_y + (static_cast<float>(left) + 0.5F - a.x) * per_x;
        for (int x = left; x < right; ++x, value += per_x)
            row[x] = blend(row[x], rgb, static_cast<u32>(std::clamp(static_cast<int>(value), 0, 0xff)));
    }
}

// Dear ImGui writes a rectangle as the triangles 0 1 2 and 0 2 3, clockwise from the top left.
bool is_rectangle(const ImDrawVert* vertices, const ImDrawIdx* index) {
    if (index[3] != index[0] || index[4] != index[2]) return false;
    const ImDrawVert &a = vertices[index[0]], &b = vertices[index[1]], &c = vertices[index[2]], &d = vertices[index[5]];
    return a.pos.y == b.pos.y && b.pos.x == c.pos.x && c.pos.y == d.pos.y && d.pos.x == a.pos.x && a.pos.x < c.pos.x &&
           a.pos.y < c.pos.y && a.col == b.col && a.col == c.col && a.col == d.col;
}

}  // namespace

void Picture::resize(int new_width, int new_height) {
    width = new_width;
    height = new_height;
    pixels.resize(offset_of(height));
}

std::string Picture::png() const {
    std::vector<u8> bytes;
    bytes.reserve(3 * pixels.size());
    for (const u32 pixel : pixels) {
        for (const unsigned shift : {16U, 8U, 0U}) bytes.push_back(static_cast<u8>(pixel >> shift));
    }
    std::string file;
    const auto append = [](void* context, void* data, int size) {
        static_cast<std::string*>(context)->append(static_cast<const char*>(data), static_cast<std::size_t>(size));
    };
    if (stbi_write_png_to_func(append, &file, width, height, 3, bytes.data(), 3 * width) == 0) throw std::bad_alloc();
    return file;
}

void paint(Picture& picture, const ImDrawData& data, const GlyphAtlas& atlas) {
    for (int list_number = 0; list_number < data.CmdListsCount; ++list_number) {
        const ImDrawList& list = *data.CmdLists[list_number];
        for (const ImDrawCmd& command : list.CmdBuffer) {
            const ImVec4 box = command.ClipRect;
            const PixelBounds clip{first_pixel(box.x, 0, picture.width), first_pixel(box.y, 0, picture.height),
                                   first_pixel(box.z, 0, picture.width), first_pixel(box.w, 0, picture.height)};
            const ImDrawVert* vertices = list.VtxBuffer.Data + command.VtxOffset;
            const ImDrawIdx* index = list.IdxBuffer.Data + command.IdxOffset;
            for (const ImDrawIdx* end = index + command.ElemCount; index != end; index += 3) {
                if (end - index >= 6 && is_rectangle(vertices, index)) {
                    paint_rectangle(picture, clip, vertices[index[0]], vertices[index[2]], atlas);
                    index += 3;
                } else {
                    paint_triangle(picture, clip, {&vertices[index[0]], &vertices[index[1]], &vertices[index[2]]});
                }
            }
        }
    }
}

}  // namespace smpscope::view
