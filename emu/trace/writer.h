// Streams events to a trace file, a chunk at a time, with whatever the catalog has gained before each.
#pragma once

#include "emu/base/file.h"
#include "emu/trace/catalog_codec.h"
#include "emu/trace/chunk.h"
#include "emu/trace/event_codec.h"
#include "emu/trace/sink.h"

namespace smpscope {

// A failed write throws an InputError; the file then holds the chunks before it, and gets nothing more. on_end()
// completes the file, with the catalog's totals.
class TraceWriter final : public UniformSink<TraceWriter> {
public:
    TraceWriter(OutputFile file, const Catalog& catalog);

    template <class E>
    void take(const E& event) {
        codec_.streams[Codec::What].number(Event(std::in_place_type<E>).index());
        codec_.code(event);
        header_.first_cycle = header_.events == 0 ? event.cycle : std::min(header_.first_cycle, event.cycle);
        header_.last_cycle = std::max(header_.last_cycle, event.cycle);
        if (++header_.events == events_per_chunk) flush();
    }
    void on_end(Cycle cycle) override;

private:
    using Codec = EventCodec<WireWriter>;

    void flush();
    void write_catalog();
    void write_chunk(ChunkHeader header, std::span<WireWriter> parts);

    OutputFile file_;
    const Catalog& catalog_;
    Codec codec_;
    ChunkHeader header_;  // of the events in the codec
    Compressor compressor_;
    std::vector<u8> packed_;
    std::size_t images_written_ = 0;
    TableSizes tables_written_ = TableSizes::of(Catalog{});
    bool failed_ = false;
};

}  // namespace smpscope
