// Traces, through every report, every export and the viewer's model. A fuzzer cannot get past checksums, so an input
// that is not a trace itself gives the contents of the chunks, and is packed into one here.
#include "emu/export/command.h"
#include "emu/export/exporters.h"
#include "emu/report/rendering.h"
#include "emu/trace/chunk.h"
#include "emu/trace/wire.h"
#include "emu/view/model/recording.h"
#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {
namespace {

struct OpenChunk {
    ChunkHeader header;
    std::vector<Bytes> parts;
};

void code_chunks(auto& wire, auto& chunks) {
    wire.list(chunks, [&](auto& chunk) {
        wire.number(chunk.header.first_cycle);
        wire.number(chunk.header.last_cycle);
        wire.number(chunk.header.kind);
        wire.number(chunk.header.events);
        wire.list(chunk.parts, [&](auto& part) { wire.text(part); });
    });
}

Bytes opened(std::span<const u8> trace) {
    std::vector<OpenChunk> chunks;
    for (auto rest = trace.subspan(trace_header_size); !rest.empty();) {
        OpenChunk& chunk = chunks.emplace_back();
        std::memcpy(&chunk.header, rest.data(), sizeof chunk.header);
        const std::size_t parts = chunk.header.kind == ChunkKind::Events ? 4 : 1;
        chunk.parts = unpack_parts(rest.subspan(sizeof chunk.header, chunk.header.size), parts, largest_events_part);
        rest = rest.subspan(sizeof chunk.header + chunk.header.size);
    }
    WireWriter wire;
    code_chunks(wire, chunks);
    return {wire.bytes().begin(), wire.bytes().end()};
}

Bytes packed(std::span<const u8> input) {
    std::vector<OpenChunk> chunks;
    try {
        WireReader wire(input);
        code_chunks(wire, chunks);
    } catch (const Damage& damage) {
        throw InputError("{}", damage.cause);
    }
    Bytes trace = bytes_from(trace_signature);
    const auto append = [&](const auto& value) {
        const auto* bytes = reinterpret_cast<const u8*>(&value);
        trace.insert(trace.end(), bytes, bytes + sizeof value);
    };
    append(trace_version);
    Compressor compressor;
    for (OpenChunk& chunk : chunks) {
        Bytes contents;
        for (const Bytes& part : chunk.parts) compressor.append(contents, part);
        chunk.header.size = static_cast<u32>(contents.size());
        chunk.header.checksum = chunk.header.expected_checksum();
        append(chunk.header);
        trace.insert(trace.end(), contents.begin(), contents.end());
    }
    return trace;
}

void read_trace(std::span<const u8> input) {
    const bool is_trace =
        std::ranges::equal(input.first(std::min(input.size(), trace_signature.size())), trace_signature);
    const MemoryFile file(is_trace ? Bytes(input.begin(), input.end()) : packed(input));
    ReadOptions with_boot;
    with_boot.with_boot = true;
    const Reading reading(file.path(), with_boot);
    for (const auto report : {report_summary, report_cycles, report_locks, report_lines, report_latency, report_traffic,
                              report_functions, report_boot}) {
        for (const Form form : {Form::Text, Form::Json}) static_cast<void>(report(reading, {form, {}, {}}));
    }
    for (const char* format : {"text", "csv", "perfetto"}) {
        TextOutput nowhere([](std::string_view) {});
        export_events(reading, format, nowhere, false);
    }
    view::Recording(reading.trace()).rank();
}

}  // namespace

Target trace_target() {
    const Bytes older = read_file(SMPSCOPE_SOURCE_DIR "/tests/emu/trace/format-1.trace", 1 << 20);
    const Bytes sample = read_file(SMPSCOPE_SOURCE_DIR "/tests/emu/trace/format-2.trace", 1 << 20);
    return {"trace", read_trace, {older, sample, opened(sample)}};
}

}  // namespace smpscope::fuzz
