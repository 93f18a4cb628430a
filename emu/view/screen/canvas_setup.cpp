// The part of the canvas that sets Dear ImGui up: fonts and style for a size of window, and the start and end of a
// frame.
#include <imgui.h>

#include <algorithm>
#include <cmath>

#include "emu/view/screen/canvas.h"

extern "C" const unsigned char smpscope_font_regular[], smpscope_font_regular_end[], smpscope_font_bold[],
    smpscope_font_bold_end[], smpscope_font_mono[], smpscope_font_mono_end[];

namespace smpscope::view {
namespace {

constexpr double design_width = 1280, design_height = 720;

// Pairs of first and last code points: Latin, punctuation, arrows. A guest's screen also has Greek and box drawing.
constexpr auto text_glyphs = std::to_array<ImWchar>({0x20, 0xff, 0x2010, 0x2026, 0x2190, 0x2193, 0x2212, 0x2212, 0});
constexpr auto screen_glyphs = std::to_array<ImWchar>(
    {0x20, 0x17f, 0x391, 0x3c9, 0x2010, 0x2026, 0x2190, 0x2195, 0x2219, 0x2265, 0x2500, 0x25ff, 0});

ImFont* load_font(std::span<const u8> file, double size, const ImWchar* glyphs) {
    ImFontConfig config;
    config.FontDataOwnedByAtlas = false;
    config.OversampleH = config.OversampleV = 1;
    config.PixelSnapH = true;
    config.RasterizerMultiply = 1.15F;
    return ImGui::GetIO().Fonts->AddFontFromMemoryTTF(const_cast<u8*>(file.data()), static_cast<int>(file.size()),
                                                      static_cast<float>(std::round(size)), &config, glyphs);
}

ImGuiStyle widget_style(double scale) {
    ImGuiStyle style;
    ImGui::StyleColorsLight(&style);
    style.AntiAliasedLinesUseTex = false;
    style.WindowPadding = {8, 6};
    style.FramePadding = {6, 3};
    style.CellPadding = {4, 2};
    style.FrameRounding = 4;
    style.ScrollbarSize = 10;
    style.ScaleAllSizes(static_cast<float>(scale));
    style.WindowBorderSize = 0;
    const auto set = [&](Colour colour, std::initializer_list<ImGuiCol> uses) {
        const ImColor value(static_cast<int>(colour.rgb >> 16), static_cast<int>(colour.rgb >> 8 & 0xff),
                            static_cast<int>(colour.rgb & 0xff));
        for (const ImGuiCol use : uses) style.Colors[use] = value;
    };
    set(colours::ground, {ImGuiCol_WindowBg, ImGuiCol_FrameBg, ImGuiCol_HeaderHovered});
    set(colours::paper, {ImGuiCol_PopupBg, ImGuiCol_ScrollbarBg});
    set(colours::shade, {ImGuiCol_TableHeaderBg});
    set(colours::highlight, {ImGuiCol_Header, ImGuiCol_HeaderActive});
    set(colours::rule, {ImGuiCol_ScrollbarGrab, ImGuiCol_TableBorderLight, ImGuiCol_TableBorderStrong});
    set(colours::ink, {ImGuiCol_Text});
    set(colours::muted, {ImGuiCol_TextDisabled});
    return style;
}

}  // namespace

Canvas::Canvas() : context_(ImGui::CreateContext()) {
    select();
    ImGuiIO& io = ImGui::GetIO();
    io.IniFilename = nullptr;
    io.BackendFlags |= ImGuiBackendFlags_RendererHasVtxOffset;
}

Canvas::~Canvas() { ImGui::DestroyContext(context_); }

void Canvas::select() const { ImGui::SetCurrentContext(context_); }

// Glyphs are drawn anew for each size of window, never stretched.
void Canvas::rescale(double scale) {
    scale_ = scale;
    ImGui::GetStyle() = widget_style(scale);
    ImGuiIO& io = ImGui::GetIO();
    io.Fonts->Clear();
    const std::span<const u8> regular(smpscope_font_regular, smpscope_font_regular_end);
    const std::span<const u8> bold(smpscope_font_bold, smpscope_font_bold_end);
    const auto load = [&](Font font, std::span<const u8> file, double size) {
        fonts_[static_cast<std::size_t>(font)] =
            load_font(file, size * scale, font == Font::Mono ? screen_glyphs.data() : text_glyphs.data());
    };
    load(Font::Tiny, regular, 11);
    load(Font::Small, regular, 14);
    load(Font::SmallBold, bold, 13);
    load(Font::Body, regular, 16);
    load(Font::Bold, bold, 16);
    load(Font::Large, regular, 22);
    load(Font::LargeBold, bold, 22);
    load(Font::Huge, bold, 40);
    load(Font::Mono, {smpscope_font_mono, smpscope_font_mono_end}, 13);
    io.FontDefault = face(Font::Small);
    u8* coverage = nullptr;
    io.Fonts->GetTexDataAsAlpha8(&coverage, &atlas_.width, &atlas_.height);
    atlas_.coverage = coverage;
}

Box Canvas::begin_frame(const Picture& target, double seconds) {
    select();
    // In steps, so that resizing a window does not redraw the fonts for every pixel.
    const double fit = std::min(target.width / design_width, target.height / design_height);
    if (const double scale = std::max(std::floor(fit * 20), 5.0) / 20; scale != scale_) rescale(scale);

    ImGuiIO& io = ImGui::GetIO();
    io.DisplaySize = {static_cast<float>(target.width), static_cast<float>(target.height)};
    io.DeltaTime = static_cast<float>(std::max(seconds, 1e-4));
    labels_.clear();
    ImGui::NewFrame();
    ImGui::SetNextWindowPos({0, 0});
    ImGui::SetNextWindowSize(io.DisplaySize);
    ImGui::Begin("viewer", nullptr,
                 ImGuiWindowFlags_NoDecoration | ImGuiWindowFlags_NoMove | ImGuiWindowFlags_NoScrollWithMouse);
    // Room for a dense timeline, so that no frame is held up by copying the vertices again and again.
    constexpr int most_rectangles = 40000;
    ImGui::GetWindowDrawList()->VtxBuffer.reserve(4 * most_rectangles);
    ImGui::GetWindowDrawList()->IdxBuffer.reserve(6 * most_rectangles);
    ImGui::PushClipRect({0, 0}, io.DisplaySize, false);
    return {0, 0, target.width / scale_, target.height / scale_};
}

void Canvas::end_frame(Picture& target) {
    ImGui::PopClipRect();
    ImGui::End();
    ImGui::Render();
    paint(target, *ImGui::GetDrawData(), atlas_);
}

}  // namespace smpscope::view
