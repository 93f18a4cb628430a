// One line an event: cycle, CPU, what happened, and after a bar the code that did it.
#include <fmt/core.h>

#include <utility>

#include "emu/base/text.h"
#include "emu/export/code_names.h"
#include "emu/export/exporters.h"
#include "emu/trace/selection.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

class TextExporter final : public EventSink {
public:
    TextExporter(const Catalog& catalog, const ObjectMap& objects, TextOutput& output)
        : catalog_(catalog), objects_(objects), output_(output), names_(catalog) {}

    void on_access(const AccessEvent& access) override {
        std::string text = fmt::format("{:#010x}/{}", access.address, access.size);
        if (const std::string name = data_name(catalog_, objects_, access); !name.empty()) text += " " + name;
        if (access.source != Source::Device)
            text += fmt::format("  {}>{}", word_for(access.before), word_for(access.after));
        text += " ";
        if (access.distance != Distance::Local) text += fmt::format("{} ", word_for(access.distance));
        text += word_for(access.source);
        if (access.peer != no_cpu) text += fmt::format(" of cpu{}{}", access.peer, access.is_hitm() ? " HITM" : "");
        text += fmt::format(", {} cycles", access.latency);
        if (access.queued != 0) text += fmt::format(" ({} queued)", access.queued);
        const CodeNames::Entry& code = names_.instruction(access.code());
        line(access.cycle, access.cpu, word_for(access.kind), text,
             code.instruction.empty() ? code.place : code.place + ": " + code.instruction);
    }

    void on_release(const LineRelease& release) override {
        std::string text = fmt::format("physical {:#x}  {}>{} {}", base_of(release.line), word_for(release.before),
                                       word_for(release.after), word_for(release.cause));
        if (release.by != no_cpu) text += fmt::format(" by cpu{}", release.by);
        // Sets of bytes read like sets of CPUs.
        if (release.touched.read != 0) text += ", had read bytes " + format_cpu_set(release.touched.read);
        if (release.touched.written != 0) text += ", had written bytes " + format_cpu_set(release.touched.written);
        line(release.cycle, release.cpu, "line", text);
    }

    void on_lock(const LockEvent& event) override {
        std::string text = fmt::format("{} {}{}", word_for(event.op), catalog_.locks[event.lock].name,
                                       event.shared ? " as a reader" : "");
        if (event.op != LockOp::Wait)
            text += fmt::format(" after {} cycles{}", event.duration, event.contended ? ", contended" : "");
        line(event.cycle, event.cpu, "lock", text, names_.caller(event.stack));
    }

    void on_thread(const ThreadEvent& event) override {
        const std::string& words = catalog_.strings[event.text];
        std::string text = fmt::format("{} {:#x}", word_for(event.op), event.subject);
        if (event.op == ThreadOp::Panic) text = "panic " + words;
        if (event.op == ThreadOp::Switch)
            text =
                event.subject == 0 ? "switch to the scheduler" : fmt::format("{} {}, pid {}", text, words, event.pid);
        line(event.cycle, event.cpu, "thread", text, names_.caller(event.stack));
    }

    void on_object(const ObjectEvent& event) override {
        line(event.cycle, event.cpu, "object",
             fmt::format("{:#010x}/{} {}", event.address, event.size,
                         event.type == 0 ? "freed" : catalog_.strings[event.type]));
    }

    void on_control(const ControlEvent& event) override {
        std::string text;
        switch (event.kind) {
        case ControlKind::ModeSwitch: text = word_for(static_cast<CpuMode>(event.value)); break;
        case ControlKind::AddressSpace: text = fmt::format("{:#x}", event.value); break;
        case ControlKind::Interrupt:
        case ControlKind::Exception:
        case ControlKind::SoftwareInterrupt:
        case ControlKind::Startup: text = fmt::format("vector {:#x}", event.value); break;
        default: break;
        }
        line(event.cycle, event.cpu, word_for(event.kind),
             fmt::format("{}{}at {:#x}", text, text.empty() ? "" : " ", event.pc));
    }

    void on_ipi(const IpiEvent& event) override {
        line(event.cycle, event.to, "ipi",
             fmt::format("{} vector {:#x}, sent by cpu{} at cycle {}", word_for(event.kind), event.vector, event.from,
                         event.sent));
    }

    void on_sample(const Sample& sample) override {
        const std::vector<Frame> frames = catalog_.frames(sample.stack);
        line(sample.cycle, sample.cpu, "sample",
             fmt::format("{} instructions in {} cycles, {} stalled", sample.instructions, sample.busy, sample.stalled),
             frames.empty() ? "" : frames.front().text());
    }

    void on_console(const ConsoleEvent& event) override {
        constexpr std::size_t longest_line = 1024;
        if (event.character != '\n' && event.character != '\r') console_ += event.character;
        if (event.character == '\n' || console_.size() == longest_line)
            line(event.cycle, no_cpu, "console", std::exchange(console_, ""));
    }

    void on_command(const CommandEvent& event) override {
        line(event.cycle, no_cpu, "command", catalog_.run.commands[event.index]);
    }

    void on_end(Cycle cycle) override {
        if (!console_.empty()) line(cycle, no_cpu, "console", console_);
    }

private:
    void line(Cycle cycle, CpuId cpu, std::string_view kind, std::string_view text, std::string_view code = "") {
        const std::string who = cpu == no_cpu ? "" : fmt::format("cpu{}", cpu);
        output_.add(printable(
            fmt::format("{:>11} {:<5} {:<9} {}{}{}", cycle, who, kind, text, code.empty() ? "" : "  | ", code)));
        output_.add("\n");
    }

    const Catalog& catalog_;
    const ObjectMap& objects_;
    TextOutput& output_;
    CodeNames names_;
    std::string console_;  // the unfinished line
};

}  // namespace

std::unique_ptr<EventSink> text_exporter(const Catalog& catalog, const ObjectMap& objects, TextOutput& output) {
    return std::make_unique<TextExporter>(catalog, objects, output);
}

}  // namespace smpscope
