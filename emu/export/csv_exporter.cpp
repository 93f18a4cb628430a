// One row an event. A column that does not apply to its kind stays empty.
#include <fmt/core.h>

#include "emu/base/text.h"
#include "emu/export/code_names.h"
#include "emu/export/exporters.h"
#include "emu/report/csv.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

struct CsvRow {
    Cycle cycle = 0;
    CpuId cpu = no_cpu;
    std::string_view event;
    std::string_view kind{};
    std::optional<u64> address{};
    std::optional<u64> physical{};
    std::optional<u64> size{};
    std::string_view name{};
    std::string_view source{};
    std::string_view distance{};
    CpuId peer = no_cpu;
    std::string_view before{};
    std::string_view after{};
    std::optional<u64> cycles{};
    std::optional<u64> queued{};
    std::optional<u64> value{};
    std::optional<u64> pc{};
    std::string_view code{};
};

class CsvExporter final : public EventSink {
public:
    CsvExporter(const Catalog& catalog, const ObjectMap& objects, TextOutput& output)
        : catalog_(catalog), objects_(objects), output_(output), names_(catalog) {
        output_.add(
            "cycle,cpu,event,kind,address,physical,size,name,source,distance,peer,before,after,cycles,queued,value,pc,"
            "code\n");
    }

    void on_access(const AccessEvent& e) override {
        write({e.cycle, e.cpu, "access", word_for(e.kind), e.address, e.physical, e.size,
               data_name(catalog_, objects_, e), word_for(e.source), word_for(e.distance), e.peer, word_for(e.before),
               word_for(e.after), e.latency, e.queued, e.is_hitm() ? 1 : 0, e.pc, names_.instruction(e.code()).place});
    }
    void on_release(const LineRelease& e) override {
        write({.cycle = e.cycle,
               .cpu = e.cpu,
               .event = "line",
               .kind = word_for(e.cause),
               .physical = base_of(e.line),
               .peer = e.by,
               .before = word_for(e.before),
               .after = word_for(e.after)});
    }
    void on_lock(const LockEvent& e) override {
        const LockInfo& lock = catalog_.locks[e.lock];
        write({.cycle = e.cycle,
               .cpu = e.cpu,
               .event = "lock",
               .kind = word_for(e.op),
               .address = lock.address,
               .physical = lock.physical,
               .name = lock.name,
               .peer = e.other,
               .cycles = e.duration,
               .value = e.contended ? 1 : 0,
               .code = names_.caller(e.stack)});
    }
    void on_thread(const ThreadEvent& e) override {
        write({.cycle = e.cycle,
               .cpu = e.cpu,
               .event = "thread",
               .kind = word_for(e.op),
               .address = e.subject,
               .name = catalog_.strings[e.text],
               .value = e.pid,
               .code = names_.caller(e.stack)});
    }
    void on_object(const ObjectEvent& e) override {
        write({e.cycle, e.cpu, "object", e.type == 0 ? "freed" : "made", e.address, e.physical, e.size,
               catalog_.strings[e.type]});
    }
    void on_control(const ControlEvent& e) override {
        write({.cycle = e.cycle,
               .cpu = e.cpu,
               .event = "control",
               .kind = word_for(e.kind),
               .value = e.value,
               .pc = e.pc});
    }
    void on_ipi(const IpiEvent& e) override {
        write({.cycle = e.cycle,
               .cpu = e.to,
               .event = "ipi",
               .kind = word_for(e.kind),
               .peer = e.from,
               .cycles = e.cycle - e.sent,
               .value = e.vector});
    }
    void on_sample(const Sample& e) override {
        const Stack& stack = catalog_.stacks[e.stack];
        CsvRow row{.cycle = e.cycle, .cpu = e.cpu, .event = "sample", .cycles = e.busy, .value = e.instructions};
        if (!stack.addresses.empty()) {
            row.pc = stack.addresses.front();
            row.code = names_.instruction({*row.pc, catalog_.symbols.owner_of(stack.image, *row.pc)}).place;
        }
        write(row);
    }
    void on_console(const ConsoleEvent& e) override {
        write({.cycle = e.cycle, .event = "console", .name = {&e.character, 1}, .value = static_cast<u8>(e.character)});
    }
    void on_command(const CommandEvent& e) override {
        write({.cycle = e.cycle, .event = "command", .name = catalog_.run.commands[e.index], .value = e.index + 1});
    }
    void on_cycles(const CyclesEvent& e) override {
        for (std::size_t part = 0; part < busy_parts; ++part) {
            if (e.parts.counts[part] == 0) continue;
            write({.cycle = e.cycle,
                   .cpu = e.cpu,
                   .event = "cycles",
                   .kind = word_for(static_cast<CyclePart>(part)),
                   .name = e.lock != no_lock ? std::string_view(catalog_.locks[e.lock].name) : "",
                   .cycles = e.parts.counts[part],
                   .pc = e.code.pc,
                   .code = names_.instruction(e.code).place});
        }
    }
    void on_stall(const StallEvent& e) override {
        write({.cycle = e.cycle,
               .cpu = e.cpu,
               .event = "stall",
               .kind = word_for(e.kind),
               .address = e.address,
               .physical = e.physical,
               .size = e.size,
               .cycles = e.cycles,
               .value = e.spinning ? 1 : 0,
               .pc = e.code.pc,
               .code = names_.instruction(e.code).place});
    }

private:
    void write(const CsvRow& row) {
        const auto cpu = [](CpuId id) { return id == no_cpu ? "" : std::to_string(id); };
        const auto number = [](std::optional<u64> value) { return value ? std::to_string(*value) : ""; };
        const auto hex = [](std::optional<u64> value) { return value ? fmt::format("{:#x}", *value) : ""; };
        output_.add(fmt::format("{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{}\n", row.cycle, cpu(row.cpu),
                                row.event, row.kind, hex(row.address), hex(row.physical), number(row.size),
                                csv_text(row.name), row.source, row.distance, cpu(row.peer), row.before, row.after,
                                number(row.cycles), number(row.queued), number(row.value), hex(row.pc),
                                csv_text(row.code)));
    }

    const Catalog& catalog_;
    const ObjectMap& objects_;
    TextOutput& output_;
    CodeNames names_;
};

}  // namespace

std::unique_ptr<EventSink> csv_exporter(const Catalog& catalog, const ObjectMap& objects, TextOutput& output) {
    return std::make_unique<CsvExporter>(catalog, objects, output);
}

}  // namespace smpscope
