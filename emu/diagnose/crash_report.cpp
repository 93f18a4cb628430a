#include <algorithm>

#include "emu/base/text.h"
#include "emu/diagnose/processor_text.h"
#include "emu/diagnose/reports.h"
#include "emu/diagnose/stalemate.h"

namespace smpscope {
namespace {

class CrashReport {
public:
    explicit CrashReport(const Evidence& evidence) : evidence_(evidence) {}

    Finding write() {
        const bool has_fault = is_handling_fault();
        const Trail* trail = has_fault ? evidence_.trail : nullptr;
        // A triple fault leaves the registers as they were. A handler that has got as far as a panic does not.
        const bool looks_back = ending_.reason == StopReason::Panic && trail != nullptr && trail->registers();
        const Registers& registers = looks_back ? *trail->registers() : core_.registers();
        const VirtAddr pc = looks_back ? trail->last_instruction() : core_.pc();

        if (has_fault) add_exceptions(registers);
        if (looks_back && !trail->stack().empty())
            finding_.add("the stack at the fault", inspector_.describe(image_, trail->stack()));
        const GuestPanic* panic = state_ != nullptr && state_->panic() ? &*state_->panic() : nullptr;
        const std::string who =
            state_ != nullptr ? state_->who(state_->moment(cpu_, 0, 0)) : fmt::format("CPU {}", cpu_);
        const StackText stack =
            panic != nullptr && panic->at.cpu == cpu_ ? state_->stack(panic->at) : inspector_.backtrace(core_);
        finding_.add(fmt::format("the stack of {}", who), stack);
        if (state_ != nullptr) add_holds(finding_, *state_, state_->cpu(cpu_).thread);
        add_startup(finding_, evidence_, cpu_);
        if (trail != nullptr) add_trail(*trail, looks_back ? chain_.front().pc : pc);
        finding_.add_rows(looks_back ? "the code that faulted" : "the code",
                          inspector_.disassemble(core_, registers, pc));
        finding_.add_rows(looks_back ? "the registers then" : "the registers", register_rows(registers));
        name_cause(has_fault, panic, stack);
        return std::move(finding_);
    }

private:
    // A CPU remembers its latest exception, which it may have dealt with long ago.
    [[nodiscard]] bool is_handling_fault() const {
        constexpr Cycle recently = 2'000'000;
        if (chain_.empty() || ending_.reason == StopReason::Unsupported) return false;
        if (ending_.reason == StopReason::TripleFault) return true;
        if (state_ == nullptr) return chain_.back().cycle + recently > ending_.cycle;
        return std::ranges::any_of(state_->cpu(cpu_).running->handlers, [&](const ControlEvent& entry) {
            return entry.kind == ControlKind::Exception && entry.cycle >= chain_.back().cycle;
        });
    }

    void add_earlier_exceptions() {
        std::vector<ControlEvent> earlier = state_->cpu(cpu_).running->handlers;
        std::erase_if(earlier, [&](const ControlEvent& entry) {
            return entry.kind != ControlKind::Exception || entry.cycle >= chain_.front().cycle;
        });
        if (earlier.empty()) return;
        const ControlEvent& first = earlier.front();
        finding_.add(fmt::format("it began with {} at cycle {}, whose handler never returned{}",
                                 vector_name(static_cast<u8>(first.value)), format_count(first.cycle),
                                 earlier.size() > 1 ? "; more exceptions nested in it" : ""),
                     inspector_.describe(image_, {&first.pc, 1}));
    }

    void add_exceptions(const Registers& registers) {
        if (state_ != nullptr) add_earlier_exceptions();
        for (const RaisedException& raised : chain_) {
            const bool is_first = &raised == &chain_.front();
            const std::string when =
                !is_first ? "" : fmt::format("at cycle {}, at {:#x}, ", format_count(raised.cycle), raised.pc);
            const std::string entering = raised.while_entering ? fmt::format("entering the handler of {} raised ",
                                                                             vector_name(*raised.while_entering))
                                                               : "";
            const std::string code = is_first && raised.fault.error_code != 0
                                         ? fmt::format(" (error code {:#x})", raised.fault.error_code)
                                         : "";
            finding_.add_rows(fmt::format("{}{}{}: {}{}", when, entering,
                                          vector_name(static_cast<u8>(raised.fault.vector)), raised.fault.reason, code),
                              evidence_rows(raised, registers, core_, evidence_.machine.ram()));
        }
        if (ending_.reason == StopReason::TripleFault)
            finding_.add("a fault on the way to the handler of a double fault shuts the processor down");
    }

    void add_trail(const Trail& trail, VirtAddr fault_pc) {
        std::vector<std::string> rows;
        const auto place = [&](VirtAddr pc) { return inspector_.place(image_, pc); };
        for (const Trail::Step& step : trail.steps()) {
            const Symbol* function = inspector_.symbols().image(image_).function_at(step.from);
            if (!step.cause && function != nullptr && function->contains(step.to)) continue;
            std::string from = place(step.from);
            if (step.cause && step.cause->kind == ControlKind::Startup) {
                from = "a startup IPI";
            } else if (step.cause) {
                from = fmt::format("{} at {}", vector_name(static_cast<u8>(step.cause->value)), place(step.cause->pc));
            }
            rows.push_back(fmt::format("{} -> {}{}", from, place(step.to),
                                       step.times > 1 ? fmt::format(", {} times", format_count(step.times)) : ""));
        }
        constexpr std::ptrdiff_t most_rows = 6;
        rows.erase(rows.begin(), rows.end() - std::min(std::ssize(rows), most_rows));
        if (trail.registers() && trail.last_instruction() != fault_pc)
            rows.push_back(fmt::format("{} -> {}", place(trail.last_instruction()), place(fault_pc)));
        if (!rows.empty()) finding_.add_rows("the last calls, returns and interrupts, oldest first", std::move(rows));
    }

    void name_cause(bool has_fault, const GuestPanic* panic, const StackText& stack) {
        const auto caller = std::ranges::find_if(
            stack, [](const StackLine& line) { return line.function.find("panic") == std::string::npos; });
        std::string place = caller != stack.end() ? caller->text : place_of(stack);
        std::string what;
        if (has_fault) {
            const RaisedException& first = chain_.front();
            place = inspector_.place(image_, first.pc);
            what = fmt::format("{}: {}", vector_name(static_cast<u8>(first.fault.vector)), first.fault.reason);
        }
        const std::string message(panic != nullptr ? trim(state_->catalog().strings[panic->message]) : "");
        finding_.kind = name_of(ending_.reason);
        finding_.title = ending_.reason == StopReason::Unsupported ? ending_.message
                         : ending_.reason == StopReason::Panic     ? "panic in " + place
                                                                   : "triple fault in " + place;
        if (!message.empty() || !what.empty()) finding_.title += ": " + (message.empty() ? what : message);
        finding_.set_cause({place + (has_fault         ? ": " + what
                                     : message.empty() ? ""
                                                       : ": " + without_numbers(message))});
    }

    const Evidence& evidence_;
    const GuestState* state_ = evidence_.state;
    Inspector& inspector_ = evidence_.inspector;
    const Ending& ending_ = *evidence_.machine.ending();
    const CpuId cpu_ = ending_.cpu != no_cpu ? ending_.cpu : 0;
    const Core& core_ = evidence_.machine.engine().core(cpu_);
    const std::vector<RaisedException>& chain_ = core_.exception_chain();
    const ImageId image_ = inspector_.image_of(core_);
    Finding finding_;
};

}  // namespace

Finding report_crash(const Evidence& evidence) { return CrashReport(evidence).write(); }

void blame_double_run(Finding& finding, const GuestState& state) {
    if (!state.double_run()) return;
    Finding first = describe_double_run(state);
    first.add("after that, " + finding.title);
    first.passages.insert(first.passages.end(), finding.passages.begin(), finding.passages.end());
    finding = std::move(first);
}

void add_startup(Finding& finding, const Evidence& evidence, CpuId cpu) {
    constexpr Cycle soon = 100'000;
    if (evidence.state == nullptr || !evidence.state->cpu(cpu).startup) return;
    const GuestCpu& known = evidence.state->cpu(cpu);
    const IpiEvent& ipi = *known.startup;
    if (known.has_left_real_mode && evidence.machine.now() - ipi.cycle > soon) return;

    const PhysAddr start = PhysAddr{ipi.vector} * page_size;
    const u8* code = evidence.machine.ram().find(start);
    const bool is_empty = code == nullptr || std::all_of(code, code + 16, [](u8 byte) { return byte == 0; });
    finding.add_detail(fmt::format("CPU {} sent it a startup IPI for {:#x} at cycle {}{}{}", ipi.from, start,
                                   format_count(ipi.sent),
                                   known.has_left_real_mode ? "" : ", and it never left real mode",
                                   is_empty ? "; there is no code at that address" : ""));
}

void add_holds(Finding& finding, const GuestState& state, ThreadKey thread) {
    for (const LockClaim& hold : state.holds()) {
        if (hold.at.thread != thread) continue;
        finding.add_detail(fmt::format("it holds {}, taken at cycle {} in {}", state.lock_name(hold.lock),
                                       format_count(hold.at.cycle), place_of(state.stack(hold))));
    }
}

}  // namespace smpscope
