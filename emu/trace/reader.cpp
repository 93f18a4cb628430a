#include "emu/trace/reader.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstring>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/base/numbers.h"
#include "emu/trace/catalog_codec.h"
#include "emu/trace/chunk.h"
#include "emu/trace/event_codec.h"

namespace smpscope {
namespace {

using Decoder = EventCodec<WireReader>;

template <class E>
void decode_one(Decoder& decoder, EventSink& sink) {
    E event;
    decoder.code(event);
    sink.put(event);
}

// By tag.
template <class... E>
constexpr auto decoders_of(const std::variant<E...>& /*events*/) {
    return std::array{&decode_one<E>...};
}
constexpr auto event_decoders = decoders_of(Event{});

}  // namespace

class TraceReader::File {
public:
    explicit File(const std::string& path) : path_(path), descriptor_(path, O_RDONLY) {
        const off_t end = lseek(descriptor_.get(), 0, SEEK_END);
        if (end < 0) throw InputError("{}: a trace cannot be read from a pipe; save it to a file", path);
        size_ = static_cast<u64>(end);
        format_ = check_signature();
    }

    [[nodiscard]] const std::string& path() const { return path_; }

    [[nodiscard]] u32 format() const { return format_; }

    // Nothing if the file ends before the chunk does.
    [[nodiscard]] std::optional<ChunkHeader> header_at(u64 offset) const {
        ChunkHeader header;
        if (size_ - offset < sizeof header) return std::nullopt;
        std::memcpy(&header, read(offset, sizeof header).data(), sizeof header);
        if (header.checksum != header.expected_checksum())
            throw_damaged("a chunk's header does not match its checksum");
        if (size_ - offset - sizeof header < header.size) return std::nullopt;
        return header;
    }

    [[nodiscard]] std::vector<std::vector<u8>> parts_at(u64 offset, std::size_t count, u64 largest) const {
        const std::optional<ChunkHeader> header = header_at(offset);
        if (!header) throw_damaged("the file changed while it was being read");
        return unpack_parts(read(offset + sizeof(ChunkHeader), header->size), count, largest);
    }

    // Puts the file and the offset in front of the cause of any damage that `action` finds.
    auto inspect(u64 offset, auto action) const {
        try {
            return action();
        } catch (const Damage& damage) {
            throw InputError("{}: damaged at byte {}: {}; copy or record it again", path_, offset, damage.cause);
        }
    }

private:
    [[nodiscard]] std::vector<u8> read(u64 offset, u64 size) const {
        std::vector<u8> bytes(size);
        const ssize_t got = pread(descriptor_.get(), bytes.data(), size, static_cast<off_t>(offset));
        if (got < 0) throw InputError("{}: {}", path_, std::strerror(errno));
        if (static_cast<u64>(got) != size) throw_damaged("the file changed while it was being read");
        return bytes;
    }

    [[nodiscard]] u32 check_signature() const {
        if (size_ == 0) throw InputError("{}: the file is empty; record a trace with `smpscope run --trace`", path_);
        const std::vector<u8> start = inspect(0, [&] { return read(0, std::min<u64>(size_, trace_header_size)); });
        if (start.size() < trace_header_size ||
            !std::equal(trace_signature.begin(), trace_signature.end(), start.begin())) {
            throw InputError("{}: not a trace; record one with `smpscope run --trace`", path_);
        }
        u32 version = 0;
        std::memcpy(&version, &start[trace_signature.size()], sizeof version);
        if (version == 0 || version > trace_version) {
            throw InputError(
                "{}: a trace of format {}, and this smpscope reads formats 1 to {}; open it with the one that wrote it",
                path_, version, trace_version);
        }
        return version;
    }

    std::string path_;
    FileDescriptor descriptor_;
    u64 size_ = 0;
    u32 format_ = 0;
};

TraceReader::TraceReader(const std::string& path) : file_(std::make_unique<File>(path)) {
    // The run comes first and the kernel second.
    u64 offset = trace_header_size;
    u64 position = 0;
    const auto read_catalog_chunk = [&](ChunkKind kind) {
        const auto parts = file_->parts_at(offset, 1, largest_catalog_part);
        WireReader wire(parts.front(), file_->format());
        switch (kind) {
        case ChunkKind::Run: catalog_.run = read_run(wire); break;
        case ChunkKind::Tables: read_tables(wire, catalog_); break;
        case ChunkKind::End: catalog_.totals = read_totals(wire, catalog_.run.topology.cpus); break;
        case ChunkKind::Image:
            if (position == 1) catalog_.symbols = Symbols(read_image(wire));
            if (position > 1 && catalog_.symbols.add(read_image(wire)) == kernel_image)
                throw_damaged("too many programs");
            break;
        default: throw_damaged("a chunk is of an unknown kind");
        }
        wire.expect_end();
    };
    const auto scan_chunk = [&] {
        const std::optional<ChunkHeader> header = file_->header_at(offset);
        if (!header) return false;
        if (catalog_.totals || (position == 0) != (header->kind == ChunkKind::Run))
            throw_damaged("a chunk is out of place");
        if (header->kind == ChunkKind::Events) {
            if (header->events > events_per_chunk) throw_damaged("a chunk has too many events");
            chunks_.push_back({offset, events(), header->events, header->first_cycle, header->last_cycle});
        } else {
            read_catalog_chunk(header->kind);
        }
        offset += sizeof(ChunkHeader) + header->size;
        return true;
    };
    while (file_->inspect(offset, scan_chunk)) ++position;
    if (catalog_.totals) {
        for (std::size_t index = 0; index < std::min(catalog_.totals->commands.size(), catalog_.run.commands.size());
             ++index)
            catalog_.run.commands[index] = catalog_.totals->commands[index].command;
    }
    if (position == 0) throw InputError("{}: the trace was cut short before its first chunk; record it again", path);
    if (file_->format() == 1) find_holds();
}

// Format 1 has no table of them.
void TraceReader::find_holds() {
    struct Finder final : EventSink {
        explicit Finder(Catalog& to_fill) : catalog(to_fill) {}
        void on_lock(const LockEvent& event) override {
            if (event.op == LockOp::Release) catalog.add_hold(event);
        }
        Catalog& catalog;
    } finder(catalog_);
    if (!catalog_.locks.empty()) read(finder);
}

TraceReader::~TraceReader() = default;

const std::string& TraceReader::path() const { return file_->path(); }

u64 TraceReader::events() const { return chunks_.empty() ? 0 : chunks_.back().first_event + chunks_.back().events; }

Cycle TraceReader::end_cycle() const {
    if (catalog_.totals) return catalog_.totals->cycles;
    return chunks_.empty() ? 0 : chunks_.back().last_cycle;
}

std::string TraceReader::warning() const {
    if (catalog_.totals) return "";
    return fmt::format("{}: the trace was cut short; reading its {} events up to cycle {}", path(),
                       format_count(events()), format_count(end_cycle()));
}

void TraceReader::read(EventSink& sink) const {
    for (std::size_t index = 0; index < chunks_.size(); ++index) read_chunk(index, sink);
    sink.on_end(end_cycle());
}

void TraceReader::read_chunk(std::size_t index, EventSink& sink) const {
    const ChunkInfo& chunk = chunks_.at(index);
    file_->inspect(chunk.offset, [&] {
        const auto parts = file_->parts_at(chunk.offset, Decoder::StreamCount, largest_events_part);
        Decoder decoder(catalog_);
        for (std::size_t i = 0; i < parts.size(); ++i) decoder.streams[i] = WireReader(parts[i], file_->format());
        for (u32 left = chunk.events; left > 0; --left) {
            std::size_t tag = 0;
            decoder.streams[Decoder::What].index(tag, event_decoders.size());
            event_decoders[tag](decoder, sink);
        }
        for (const WireReader& stream : decoder.streams) stream.expect_end();
    });
}

}  // namespace smpscope
