#include "emu/trace/writer.h"

#include <cstring>

namespace smpscope {

TraceWriter::TraceWriter(OutputFile file, const Catalog& catalog)
    : file_(std::move(file)), catalog_(catalog), codec_(catalog) {
    file_.write(trace_signature);
    file_.write(std::bit_cast<std::array<u8, sizeof trace_version>>(trace_version));
    WireWriter wire;
    write_run(wire, catalog.run);
    write_chunk({.kind = ChunkKind::Run}, {&wire, 1});
    write_catalog();
}

void TraceWriter::on_end(Cycle cycle) {
    flush();
    WireWriter wire;
    write_totals(wire,
                 catalog_.totals.value_or(RunTotals{cycle, std::vector<CoreStatistics>(catalog_.run.topology.cpus)}));
    write_chunk({.kind = ChunkKind::End}, {&wire, 1});
    if (!failed_) file_.close();
}

void TraceWriter::flush() {
    ChunkHeader header = std::exchange(header_, {});
    header.kind = ChunkKind::Events;
    codec_.restart();
    write_catalog();
    if (header.events != 0) write_chunk(header, codec_.streams);
}

void TraceWriter::write_catalog() {
    WireWriter wire;
    for (; images_written_ < catalog_.symbols.size(); ++images_written_) {
        write_image(wire, catalog_.symbols.image(static_cast<ImageId>(images_written_)));
        write_chunk({.kind = ChunkKind::Image}, {&wire, 1});
    }
    if (tables_written_ == TableSizes::of(catalog_)) return;
    write_tables(wire, catalog_, std::exchange(tables_written_, TableSizes::of(catalog_)));
    write_chunk({.kind = ChunkKind::Tables}, {&wire, 1});
}

// Empties the parts.
void TraceWriter::write_chunk(ChunkHeader header, std::span<WireWriter> parts) {
    packed_.resize(sizeof header);
    for (WireWriter& part : parts) {
        compressor_.append(packed_, part.bytes());
        part.clear();
    }
    header.size = static_cast<u32>(packed_.size() - sizeof header);
    header.checksum = header.expected_checksum();
    std::memcpy(packed_.data(), &header, sizeof header);

    if (std::exchange(failed_, true)) return;
    file_.write(packed_);
    failed_ = false;
}

}  // namespace smpscope
