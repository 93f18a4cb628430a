// Opens a trace file and decodes its events, from start to end or a chunk at a time. docs/trace-format.md has the
// layout.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct ChunkInfo {
    u64 offset = 0;       // in the file
    u64 first_event = 0;  // the number of events before this chunk
    u32 events = 0;       // at most events_per_chunk
    Cycle first_cycle = 0;
    Cycle last_cycle = 0;
};

// A damaged or newer file makes the constructor or a read throw, with the cause.
class TraceReader {
public:
    // Reads the catalog and the list of chunks, but no events: it takes milliseconds.
    explicit TraceReader(const std::string& path);
    ~TraceReader();
    TraceReader(const TraceReader&) = delete;
    TraceReader& operator=(const TraceReader&) = delete;

    [[nodiscard]] const std::string& path() const;
    [[nodiscard]] const Catalog& catalog() const { return catalog_; }
    [[nodiscard]] const std::vector<ChunkInfo>& chunks() const { return chunks_; }
    [[nodiscard]] u64 events() const;
    [[nodiscard]] Cycle end_cycle() const;
    // Empty, unless the trace was cut short; it is then read up to its last whole chunk.
    [[nodiscard]] std::string warning() const;

    // Gives the sink all events, then on_end().
    void read(EventSink& sink) const;
    // Each chunk decodes by itself, and several threads may do so at once.
    void read_chunk(std::size_t index, EventSink& sink) const;

private:
    void find_holds();

    class File;

    std::unique_ptr<File> file_;
    Catalog catalog_;
    std::vector<ChunkInfo> chunks_;
};

}  // namespace smpscope
