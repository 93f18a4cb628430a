// The viewer on a large trace: the time to its first frame, its slowest frame at each zoom, and its memory.
//
//     view_bench 64        makes ten million events in which 64 CPUs fight over one line and one lock
//     view_bench t.trace   takes a recorded trace
//
// Times are this process's CPU time. The peers are decoding the trace and doing nothing with it, and SDL's software
// renderer on the same triangles. The exit status is 1 if a limit is passed.
#include <SDL_render.h>
#include <imgui.h>
#include <sys/resource.h>

#include <ctime>
#include <random>

#include "emu/base/error.h"
#include "emu/base/numbers.h"
#include "emu/trace/reader.h"
#include "emu/view/screen/viewer.h"
#include "tests/emu/trace/script.h"

namespace {

using namespace smpscope;
using namespace smpscope::view;

constexpr u64 events_to_make = 10'000'000;
constexpr double first_frame_limit = 2000, frame_limit = 33, memory_limit = 500;

double milliseconds_of(auto action) {
    const std::clock_t start = std::clock();
    action();
    return 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

// The worst case, since nearly all events are in the history on show: the line changes hands at random, and the lock
// now and then.
void make_trace(const std::string& path, unsigned cpus) {
    Catalog catalog = test::small_catalog();
    catalog.run.topology = {cpus, 16, 16, 1 << 20};
    catalog.run.commands.clear();
    TraceWriter writer(OutputFile(path), catalog);
    std::minstd_rand random(1);
    Cycle now = 1000;
    CpuId owner = 0;
    for (u64 events = 0, round = 0; events < events_to_make; events += 2, ++round) {
        const auto cpu = static_cast<CpuId>((owner + 1 + random() % (cpus - 1)) % cpus);
        const auto field = [](CpuId of) { return test::hits + 4 * (of % 2); };
        const auto queued = static_cast<u32>(random() % 200);
        now += 60 + random() % 80;
        writer.put(LineRelease{now,
                               line_of(test::hits - test::kernel_base),
                               {0, bytes_of(field(owner), 4)},
                               owner,
                               cpu,
                               Mesi::Modified,
                               Mesi::Invalid,
                               ReleaseCause::PeerWrite});
        writer.put(
            AccessEvent{{now, now - queued - 25, test::worker_pc, field(cpu), field(cpu) - test::kernel_base,
                         queued + 60, queued, cpu, owner, 4, AccessKind::Atomic, Source::PeerL1,
                         catalog.run.topology.distance(cpu, owner), Mesi::Invalid, Mesi::Modified, Mesi::Modified}});
        if (round % 16 == 0) {
            writer.put(LockEvent{now + 1, 0, 0, 0, 0, 0, test::from_kalloc, 0, cpu});
            writer.put(
                LockEvent{now + 21, 0, 20, 1, 0, 0, test::from_kalloc, 0, cpu, owner, LockOp::Acquired, false, true});
            writer.put(
                LockEvent{now + 51, 0, 30, 1, 0, 0, test::from_kalloc, test::from_kalloc, cpu, cpu, LockOp::Release});
            events += 3;
        }
        owner = cpu;
    }
    catalog.totals = RunTotals{now + 100, std::vector<CoreStatistics>(cpus)};
    writer.on_end(now + 100);
}

// Of painting the last frame once more, with SDL_RenderGeometry.
double milliseconds_with_sdl(Picture picture) {
    SDL_Surface* surface = SDL_CreateRGBSurfaceWithFormatFrom(picture.pixels.data(), picture.width, picture.height, 32,
                                                              4 * picture.width, SDL_PIXELFORMAT_RGB888);
    SDL_Renderer* renderer = SDL_CreateSoftwareRenderer(surface);
    u8* glyphs = nullptr;
    int width = 0, height = 0;
    ImGui::GetIO().Fonts->GetTexDataAsRGBA32(&glyphs, &width, &height);
    SDL_Texture* atlas = SDL_CreateTexture(renderer, SDL_PIXELFORMAT_ABGR8888, SDL_TEXTUREACCESS_STATIC, width, height);
    SDL_UpdateTexture(atlas, nullptr, glyphs, 4 * width);
    SDL_SetTextureBlendMode(atlas, SDL_BLENDMODE_BLEND);
    const double time = milliseconds_of([&] {
        const ImDrawData& data = *ImGui::GetDrawData();
        for (int number = 0; number < data.CmdListsCount; ++number) {
            const ImDrawList& list = *data.CmdLists[number];
            for (const ImDrawCmd& command : list.CmdBuffer) {
                const ImDrawVert* first = list.VtxBuffer.Data + command.VtxOffset;
                constexpr int stride = sizeof(ImDrawVert);
                SDL_RenderGeometryRaw(
                    renderer, atlas, &first->pos.x, stride, reinterpret_cast<const SDL_Color*>(&first->col), stride,
                    &first->uv.x, stride, list.VtxBuffer.Size - static_cast<int>(command.VtxOffset),
                    list.IdxBuffer.Data + command.IdxOffset, static_cast<int>(command.ElemCount), sizeof(ImDrawIdx));
            }
        }
        SDL_RenderFlush(renderer);
    });
    SDL_DestroyRenderer(renderer);
    SDL_FreeSurface(surface);
    return time;
}

// From the whole run down to single cycles, with the timeline and the cursor moving in every frame.
double slowest_frame(Viewer& viewer, Picture& picture, std::string_view name) {
    Player& player = viewer.player();
    player.go_to_busiest();
    const auto centre = static_cast<double>(player.cursor());
    viewer.draw_still(picture);
    std::vector<double> times;
    double slowest = 0, slowest_length = 0, with_sdl = 0;
    for (auto length = static_cast<double>(player.recording().cycles().length()); length > 8; length /= 2) {
        for (int frame = 0; frame < 4; ++frame) {
            times.push_back(milliseconds_of([&] {
                player.step(frame % 2 == 0 ? 1 : -1);
                player.show({centre - length * (0.3 + 0.1 * frame), length});
                viewer.draw(picture, 0.016);
            }));
            if (times.back() <= slowest) continue;
            slowest = times.back();
            slowest_length = length;
            with_sdl = milliseconds_with_sdl(picture);
        }
    }
    std::ranges::sort(times);
    fmt::print("{:14} median {:4.1f} ms, slowest {:4.1f} ms at {} cycles; SDL takes {:.1f} times that to paint it\n",
               name, times[times.size() / 2], slowest, format_count(static_cast<u64>(slowest_length)),
               with_sdl / slowest);
    return slowest;
}

bool measure(const std::string& path) {
    Picture picture;
    std::optional<TraceReader> trace;
    std::optional<Recording> recording;
    std::optional<Viewer> viewer;
    const double first_frame = milliseconds_of([&] {
        viewer.emplace(recording.emplace(trace.emplace(path))).player().choose_hottest();
        picture.resize(1920, 1080);
        viewer->draw(picture, 0);
    });
    EventSink nothing;
    const double decoding = milliseconds_of([&] { trace->read(nothing); });
    fmt::print("{} events, {} CPUs, {}x{}\n", format_count(trace->events()), recording->cpus(), picture.width,
               picture.height);
    fmt::print("{:14} {:.0f} ms, {:.1f} times as long as decoding alone\n", "first frame", first_frame,
               first_frame / decoding);

    double slowest = slowest_frame(*viewer, picture, "line");
    viewer->show_page(ViewPage::Timeline);
    slowest = std::max(slowest, slowest_frame(*viewer, picture, "line, page 2"));
    if (!recording->locks().empty()) {
        viewer->player().choose_lock(recording->locks().front());
        slowest = std::max(slowest, slowest_frame(*viewer, picture, "lock, page 2"));
    }
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    const double megabytes = static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
    fmt::print("{:14} {:.0f} MB\n", "peak memory", megabytes);
    return first_frame < first_frame_limit && slowest < frame_limit && megabytes < memory_limit;
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 2) throw InputError("usage: view_bench CPUS|TRACE");
    std::string path = argv[1];
    const test::TraceFolder folder;
    if (path.find_first_not_of("0123456789") == std::string::npos) {
        const auto cpus = static_cast<unsigned>(parse_count(path, 2, max_cpus));
        path = folder / "made.trace";
        make_trace(path, cpus);
    }
    return measure(path) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "view_bench: %s\n", error.what());
    return 2;
}
