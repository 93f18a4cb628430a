// Sinks that write the events themselves: for people, for spreadsheets and scripts, and for Perfetto.
#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

// Collects small pieces of text into large writes.
class TextOutput {
public:
    explicit TextOutput(std::function<void(std::string_view)> write) : write_(std::move(write)) {}

    void add(std::string_view text) {
        buffer_ += text;
        if (buffer_.size() >= 64 << 10) flush();
    }
    void flush() {
        write_(buffer_);
        buffer_.clear();
    }

private:
    std::function<void(std::string_view)> write_;
    std::string buffer_;
};

class ObjectMap;

// The text and CSV exporters name data through `objects`, which has to be kept up to date from the unfiltered events.
[[nodiscard]] std::unique_ptr<EventSink> text_exporter(const Catalog& catalog, const ObjectMap& objects,
                                                       TextOutput& output);
[[nodiscard]] std::unique_ptr<EventSink> csv_exporter(const Catalog& catalog, const ObjectMap& objects,
                                                      TextOutput& output);
// `begin` is the first cycle that events come from.
[[nodiscard]] std::unique_ptr<EventSink> perfetto_exporter(const Catalog& catalog, Cycle begin, TextOutput& output);

}  // namespace smpscope
