#include <algorithm>

#include "emu/base/text.h"
#include "emu/diagnose/reports.h"
#include "emu/diagnose/stalemate.h"

namespace smpscope {
namespace {

class HangReport {
public:
    explicit HangReport(const Evidence& evidence) : evidence_(evidence) {}

    Finding write() {
        if (state_ != nullptr) find_culprit();
        const bool has_culprit = !finding_.kind.empty();
        for (CpuId cpu = 0; cpu < machine_.engine().cpus(); ++cpu) add_cpu(cpu);
        flush_alike();
        if (state_ != nullptr) add_waiting_threads();
        if (!has_culprit) {
            finding_.kind = "hang";
            finding_.title = symptoms_.empty() ? "what the guest was doing at the end" : join(symptoms_, "; ");
            finding_.set_cause(!spin_places_.empty()    ? spin_places_
                               : !sleep_places_.empty() ? sleep_places_
                                                        : std::vector<std::string>{"no CPU spins"});
        }
        return std::move(finding_);
    }

private:
    void find_culprit() {
        const Cycle settled = machine_.now() - std::min(machine_.now(), settling_time);
        if (const std::optional<GuestPanic>& panic = state_->panic()) {
            finding_ = {"panic", "the guest had panicked: " + state_->catalog().strings[panic->message]};
            finding_.add(fmt::format("{} did so at cycle {}", state_->who(panic->at), format_count(panic->at.cycle)),
                         state_->stack(panic->at));
            return finding_.set_cause({place_of(finding_.passages.back().stack)});
        }
        if (const std::vector<Deadlock> deadlocks = find_deadlocks(*state_, settled); !deadlocks.empty()) {
            const Deadlock& first = *std::ranges::min_element(deadlocks, {}, &Deadlock::formed);
            finding_ = first.describe(*state_);
            for (const Deadlock::Link& link : first.links) told_.push_back(link.wait.at.thread);
            return;
        }
        for (const auto& [key, thread] : state_->threads()) {
            if (!has_lost_wakeup(*state_, key, settled)) continue;
            finding_ = describe_lost_wakeup(*state_, *thread.sleep);
            return told_.push_back(key);
        }
    }

    [[nodiscard]] const Loop* waiting_loop(const Core& core) const {
        const Loop* loop = is_running(core) && evidence_.loops != nullptr ? &evidence_.loops->loop(core.id()) : nullptr;
        return loop != nullptr && loop->waits() ? loop : nullptr;
    }

    [[nodiscard]] const LockClaim* awaited_spinlock(CpuId cpu) const {
        const LockClaim* wait = state_ != nullptr ? state_->wait_of(state_->cpu(cpu).thread) : nullptr;
        return wait != nullptr && state_->is_spinlock(wait->lock) ? wait : nullptr;
    }

    [[nodiscard]] std::string activity_of(const Core& core) const {
        if (core.activity() == Activity::WaitingForSipi) return "waiting for a startup IPI";
        if (core.activity() == Activity::Shutdown) return "shut down";
        const Loop* loop = waiting_loop(core);
        std::string text = core.activity() == Activity::Halted                         ? "halted"
                           : loop != nullptr && loop->uses_device                      ? "polling a device"
                           : loop != nullptr || awaited_spinlock(core.id()) != nullptr ? "spinning"
                                                                                       : "running";
        const Registers& registers = core.registers();
        if (registers.is_real())
            text += fmt::format(" in real mode at {:04x}:{:04x}", registers.segment[CS].selector, registers.ip);
        if (registers.cpl == 3) text += " in user mode";
        text += registers.flags.has(flag::IF) ? " with interrupts on" : " with interrupts off";
        if (state_ != nullptr && state_->cpu(core.id()).thread != scheduler_of(core.id())) {
            const GuestThread& thread = *state_->cpu(core.id()).running;
            text += ", as " + state_->thread_name(thread.name, thread.pid);
        }
        return text;
    }

    void add_cpu(CpuId cpu) {
        const Core& core = machine_.engine().core(cpu);
        Finding own;
        own.add(activity_of(core),
                core.activity() == Activity::WaitingForSipi ? StackText{} : inspector_.backtrace(core));
        const bool is_told = state_ != nullptr && std::ranges::count(told_, state_->cpu(cpu).thread) != 0;
        if (const Loop* loop = waiting_loop(core); loop != nullptr && !is_told) add_loop(own, core, *loop);
        if (state_ != nullptr && !is_told) {
            add_lock_wait(own, state_->cpu(cpu).thread);
            add_holds(own, *state_, state_->cpu(cpu).thread);
        }
        add_pending_interrupts(own, core);
        const std::size_t before = own.passages.size();
        add_startup(own, evidence_, cpu);
        if (own.passages.size() > before && core.registers().is_real()) {
            symptoms_.push_back(fmt::format("CPU {} was started and never left real mode", cpu));
            own.add_detail("its code", {}, inspector_.disassemble(core, core.registers(), core.pc()));
        }
        if (own.passages != alike_) flush_alike();
        alike_ = std::move(own.passages);
        alike_cpus_.push_back(cpu);
    }

    // Neighbouring CPUs of which there is the same to say are told together.
    void flush_alike() {
        if (alike_cpus_.empty()) return;
        alike_.front().text.insert(0, alike_cpus_.size() == 1
                                          ? fmt::format("CPU {} is ", alike_cpus_.front())
                                          : fmt::format("CPUs {}-{} are ", alike_cpus_.front(), alike_cpus_.back()));
        finding_.passages.insert(finding_.passages.end(), alike_.begin(), alike_.end());
        alike_cpus_.clear();
    }

    [[nodiscard]] std::string name_of_word(const WatchedWord& word, ImageId image) const {
        if (const auto field = inspector_.symbols().field(image, word.address)) return field->name;
        if (state_ == nullptr) return fmt::format("{:#x}", word.address);
        return name_at(state_->catalog(), state_->objects().locate(kernel_image, word.address, word.physical));
    }

    void add_loop(Finding& own, const Core& core, const Loop& loop) {
        const ImageId image = inspector_.image_of(core);
        // The CPU stops anywhere in its loop, so the loop goes by its first instruction.
        const std::string place = inspector_.place(image, *loop.instructions.begin());
        if (std::ranges::count(spin_places_, place) == 0)
            symptoms_.push_back(fmt::format("CPU {} spins in {}", core.id(), place));
        spin_places_.push_back(place);
        for (const WatchedWord& word : loop.words) {
            const std::string name = name_of_word(word, image);
            std::string text = fmt::format("it reads {}{}, which holds {:#x}", name,
                                           name.starts_with("0x") ? "" : fmt::format(" at {:#x}", word.address),
                                           peek_number(core, word.address, word.size));
            const auto write = std::ranges::find(evidence_.writes, word.physical,
                                                 [](const LastWrite& last) { return last.word.physical; });
            StackText stack;
            if (write != evidence_.writes.end() && !write->cycle) {
                text += " and has never changed";
            } else if (write != evidence_.writes.end()) {
                const LastWrite::Store& store = write->store;
                text += fmt::format("; {} wrote that at cycle {}",
                                    store.cpu == no_cpu ? "a device" : fmt::format("CPU {}", store.cpu),
                                    format_count(*write->cycle));
                stack = inspector_.describe(store.user ? image : kernel_image, store.stack);
            }
            own.add_detail(std::move(text), std::move(stack));
        }
    }

    void add_lock_wait(Finding& own, ThreadKey thread) const {
        if (state_->wait_of(thread) == nullptr) return;
        const LockClaim& wait = *state_->wait_of(thread);
        const std::string text =
            fmt::format("it waits for {} since cycle {}", state_->lock_name(wait.lock), format_count(wait.at.cycle));
        const auto hold = std::ranges::find(state_->holds(), wait.lock, &LockClaim::lock);
        if (hold == state_->holds().end()) return own.add_detail(text + "; nobody holds it");
        own.add_detail(
            fmt::format("{}; {} took it at cycle {}", text, state_->who(hold->at), format_count(hold->at.cycle)),
            state_->stack(*hold));
    }

    void add_pending_interrupts(Finding& own, const Core& core) {
        const bool is_masked = !core.registers().flags.has(flag::IF);
        for (const u8 vector : machine_.pending_interrupts(core.id())) {
            std::string text = fmt::format("interrupt {:#x} is pending", vector);
            if (state_ != nullptr && state_->cpu(core.id()).ipis.contains(vector)) {
                const IpiEvent& ipi = state_->cpu(core.id()).ipis.at(vector);
                text += fmt::format(": an IPI that CPU {} sent at cycle {}", ipi.from, format_count(ipi.sent));
                if (is_masked && ipi.cycle + settling_time < machine_.now()) {
                    symptoms_.push_back(
                        fmt::format("CPU {} has interrupts off, and so never takes IPI {:#x} from CPU {}", core.id(),
                                    vector, ipi.from));
                }
            }
            own.add_detail(std::move(text));
        }
    }

    void add_waiting_threads() {
        std::vector<std::pair<ThreadKey, const GuestThread*>> waiting;
        for (const auto& [key, thread] : state_->threads()) {
            if (thread.cpu == no_cpu && (thread.sleep || thread.is_ready) && std::ranges::count(told_, key) == 0)
                waiting.emplace_back(key, &thread);
        }
        // The youngest first: the oldest are usually a shell and its parent, waiting as they should.
        std::ranges::stable_sort(waiting, std::ranges::greater{}, [](const auto& entry) { return entry.second->pid; });
        for (const auto& [key, thread] : waiting) {
            const std::string name = state_->thread_name(thread->name, thread->pid);
            thread->sleep ? add_sleeper(name, *thread->sleep) : finding_.add(name + " is ready to run");
            add_lock_wait(finding_, key);
            add_holds(finding_, *state_, key);
        }
    }

    void add_sleeper(const std::string& name, const Slumber& sleep) {
        const std::string channel = state_->channel_name(sleep.channel);
        finding_.add(fmt::format("{} sleeps on {} since cycle {}", name, channel, format_count(sleep.at.cycle)),
                     state_->stack(sleep.at));
        if (sleep.at.cycle + settling_time > machine_.now()) return;
        sleep_places_.push_back(place_of_sleep(finding_.passages.back().stack));
        if (!sleep.early_wakeup) return;
        if (symptoms_.empty()) symptoms_.push_back(fmt::format("{} may have lost a wakeup on {}", name, channel));
        finding_.add_detail(
            fmt::format("the channel's last wakeup came {} cycles before that, from {}",
                        format_count(sleep.at.cycle - sleep.early_wakeup->cycle), state_->who(*sleep.early_wakeup)),
            state_->stack(*sleep.early_wakeup));
    }

    const Evidence& evidence_;
    const Machine& machine_ = evidence_.machine;
    const GuestState* state_ = evidence_.state;
    Inspector& inspector_ = evidence_.inspector;

    Finding finding_;
    std::vector<ThreadKey> told_;  // as part of a deadlock or a lost wakeup
    std::vector<std::string> symptoms_, spin_places_, sleep_places_;
    std::vector<Passage> alike_;
    std::vector<CpuId> alike_cpus_;
};

}  // namespace

Finding report_hang(const Evidence& evidence) { return HangReport(evidence).write(); }

}  // namespace smpscope
