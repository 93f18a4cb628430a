#include "emu/gdb/stub.h"

#include "emu/base/text.h"
#include "emu/gdb/monitor.h"
#include "emu/gdb/packet.h"
#include "emu/record/guest_files.h"

namespace smpscope::gdb {
namespace {

// The protocol's own numbers, whatever the host's are.
constexpr unsigned signal_interrupt = 2, signal_trap = 5, signal_abort = 6, signal_fault = 11;
constexpr const char* invalid_reply = "E16";
constexpr const char* bad_address_reply = "E0e";

constexpr u64 thread_of(CpuId cpu) { return u64{cpu} + 1; }

std::string stop_reason_for(const Point& point) {
    constexpr std::array names{"swbreak", "hwbreak", "watch", "rwatch", "awatch"};
    return fmt::format("{}:{};", names[static_cast<unsigned>(point.kind)],
                       point.is_watch() ? fmt::format("{:x}", point.address) : "");
}

}  // namespace

Stub::Stub(Machine& machine) : machine_(machine), symbols_(load_guest_files(machine).kernel) {}

bool Stub::is_in_long_mode() const {
    for (CpuId cpu = 0; cpu < cpus(); ++cpu)
        if (machine_.engine().core(cpu).registers().is_long()) return true;
    return false;
}

// gdb cannot change the width of its registers while it is connected.
void Stub::connect() {
    registers_ = RegisterFile(symbols_.kernel().pointer_size == 8 || is_in_long_mode());
    state_ = State::Stopped;
    input_ = output_ = last_packet_ = "";
    acknowledges_ = true;
    has_mentioned_long_mode_ = false;
    thread_to_resume_ = no_thread;
    stop_reply_ = fmt::format("T{:02x}thread:{:x};", signal_trap, thread_of(selected_));
}

void Stub::disconnect() {
    if (!is_attached()) return;
    control_.release();
    state_ = state_ == State::Running || machine_.ending() ? State::Detached : State::Stopped;
}

void Stub::detach() {
    control_.release();
    state_ = State::Detached;
}

void Stub::receive(std::string_view bytes) {
    input_ += bytes;
    std::string_view rest = input_;
    for (Frame frame; (frame = scan_frame(rest)).kind != Frame::Kind::Incomplete; rest.remove_prefix(frame.length)) {
        if (frame.kind == Frame::Kind::Interrupt && state_ == State::Running) report_stop(signal_interrupt, selected_);
        if (frame.kind == Frame::Kind::Resend && acknowledges_) output_ += last_packet_;
        if (frame.kind == Frame::Kind::Corrupt && acknowledges_) output_ += '-';
        if (frame.kind != Frame::Kind::Packet) continue;
        if (acknowledges_) output_ += '+';
        if (state_ != State::Stopped) continue;
        const Reply reply =
            std::visit([this](const auto& request) { return answer(request); }, parse_request(frame.payload));
        if (reply) send(*reply);
    }
    input_.erase(0, input_.size() - rest.size());
}

void Stub::send(std::string_view payload) { output_ += last_packet_ = make_packet(payload); }

void Stub::print(std::string_view text) {
    constexpr std::size_t piece = largest_payload / 4;
    for (std::size_t at = 0; at < text.size(); at += piece) send("O" + to_hex(text.substr(at, piece)));
}

void Stub::notice_stop() {
    if (state_ != State::Running || machine_.ending()) return;
    const std::optional<Stop> stop = control_.take_stop();
    if (!stop) return;
    if (stop->late_by != 0) {
        print(
            fmt::format("[CPU {} was here {} cycles ago, while another was stepping. Its registers and stack are shown "
                        "as they were.]\n",
                        stop->cpu, stop->late_by));
    }
    report_stop(signal_trap, stop->cpu, stop->point ? stop_reason_for(*stop->point) : "");
}

void Stub::report_stop(unsigned signal, CpuId cpu, std::string_view reason) {
    if (!registers_.is_64() && is_in_long_mode() && !std::exchange(has_mentioned_long_mode_, true))
        print("[The guest has entered long mode. For its 64-bit registers, `disconnect` and connect again.]\n");
    state_ = State::Stopped;
    selected_ = cpu;
    send(stop_reply_ = fmt::format("T{:02x}thread:{:x};{}", signal, thread_of(cpu), reason));
}

void Stub::notice_ending(ExitStatus status) {
    exit_status_ = status;
    const Ending& ending = *machine_.ending();
    const bool went_wrong = ending.status == ExitStatus::Crashed || ending.status == ExitStatus::Hung;
    if (state_ != State::Running) return detach();
    if (!went_wrong) return report_exit();
    print(fmt::format("[{}]\n", printable(ending.message)));
    report_stop(ending.reason == StopReason::TripleFault ? signal_fault : signal_abort,
                ending.cpu < cpus() ? ending.cpu : selected_);
}

void Stub::report_exit() {
    send(fmt::format("W{:02x}", static_cast<int>(exit_status_) & 0xff));
    detach();
}

Stub::Reply Stub::answer(request::Plain plain) {
    using enum request::Plain;
    switch (plain) {
    case Unknown: break;
    case Malformed: return invalid_reply;
    case Features:
        return fmt::format("PacketSize={:x};qXfer:features:read+;QStartNoAckMode+;swbreak+;hwbreak+;vContSupported+",
                           largest_payload);
    case StopAcknowledging: acknowledges_ = false; return "OK";
    case WhyStopped: return stop_reply_;
    case IsAttached: return "1";  // so that quitting gdb lets the machine go on
    case CurrentThread: return fmt::format("QC{:x}", thread_of(selected_));
    case FirstThreads: {
        std::string list;
        for (CpuId cpu = 0; cpu < cpus(); ++cpu) list += fmt::format("{}{:x}", cpu == 0 ? 'm' : ',', thread_of(cpu));
        return list;
    }
    case MoreThreads: return "l";
    case ResumeActions: return "vCont;c;C;s;S";
    case ReadRegisters: return all_registers(control_.registers(selected_));
    case Detach: detach(); return "OK";
    case Kill:
    case KillWithoutReply:
        detach();
        machine_.end({StopReason::Requested, ExitStatus::Done, "the debugger ended the run"});
        return plain == Kill ? Reply("OK") : std::nullopt;
    }
    return "";
}

Stub::Reply Stub::answer(const request::TargetDescription& part) const {
    const std::string xml = registers_.description();
    if (part.offset >= xml.size()) return "l";
    return "m" + xml.substr(part.offset, std::min<u64>(part.length, largest_payload / 2));
}

Stub::Reply Stub::answer(const request::Thread& thread) {
    using enum request::Thread::Verb;
    if (thread.thread > cpus()) return invalid_reply;
    const CpuId cpu = thread.thread == no_thread ? selected_ : static_cast<CpuId>(thread.thread - 1);
    if (thread.verb == Select) selected_ = cpu;
    if (thread.verb == SelectToResume) thread_to_resume_ = thread.thread;
    return thread.verb == Describe ? to_hex(describe_cpu(machine_.engine().core(cpu))) : "OK";
}

std::string Stub::all_registers(const Registers& regs) const {
    std::string digits;
    for (std::size_t number = 0; number < registers_.count(); ++number) digits += to_hex(registers_.read(regs, number));
    return digits;
}

// Writing what is there already is no change, and leaves the run as it was.
Stub::Reply Stub::store_registers(const Registers& regs) {
    const bool is_change = all_registers(regs) != all_registers(control_.registers(selected_));
    return !is_change || control_.write_registers(selected_, regs) ? "OK" : invalid_reply;
}

Stub::Reply Stub::answer(const request::ReadRegister& read) const {
    if (read.number >= registers_.count()) return invalid_reply;
    return to_hex(registers_.read(control_.registers(selected_), read.number));
}

Stub::Reply Stub::answer(const request::WriteRegister& write) {
    Registers regs = control_.registers(selected_);
    if (write.number >= registers_.count() || !registers_.write(regs, write.number, write.bytes)) return invalid_reply;
    return store_registers(regs);
}

Stub::Reply Stub::answer(const request::WriteRegisters& write) {
    Registers regs = control_.registers(selected_);
    std::span<const u8> rest = write.bytes;
    for (std::size_t number = 0; number < registers_.count(); ++number) {
        const std::size_t size = registers_.size_of(number);
        if (rest.size() < size || !registers_.write(regs, number, rest.first(size))) return invalid_reply;
        rest = rest.subspan(size);
    }
    return rest.empty() ? store_registers(regs) : invalid_reply;
}

Stub::Reply Stub::answer(const request::ReadMemory& read) const {
    const std::vector<u8> bytes =
        control_.read_memory(selected_, read.address, std::min<u64>(read.length, largest_payload / 2));
    return bytes.empty() ? bad_address_reply : to_hex(bytes);
}

Stub::Reply Stub::answer(const request::WriteMemory& write) {
    return control_.write_memory(selected_, write.address, write.bytes) ? "OK" : bad_address_reply;
}

Stub::Reply Stub::answer(const request::ChangePoint& change) {
    if (change.point.is_watch() && change.point.length == 0) return invalid_reply;
    change.insert ? control_.insert(change.point) : control_.remove(change.point);
    return "OK";
}

Stub::Reply Stub::answer(const request::Resume& resume) {
    CpuSet reporting = 0, stepping = 0;
    for (const request::Resume::Action& action : resume.actions) {
        if (action.thread > cpus()) return invalid_reply;
        const CpuSet named = action.thread == no_thread ? ~CpuSet{0} >> (max_cpus - cpus())
                                                        : only(static_cast<CpuId>(action.thread - 1));
        if (action.step) stepping |= named & ~reporting;
        reporting |= named;
    }
    if (machine_.ending()) {
        report_exit();
    } else {
        control_.resume(reporting, stepping);
        state_ = State::Running;
        notice_stop();
    }
    return std::nullopt;
}

Stub::Reply Stub::answer(const request::ResumeSelected& resume) {
    if (thread_to_resume_ != no_thread) return answer(request::Resume{{{resume.step, thread_to_resume_}}});
    return answer(request::Resume{{{resume.step, thread_of(selected_)}, {}}});
}

Stub::Reply Stub::answer(const request::Monitor& monitor) {
    print(run_monitor(machine_, symbols_, selected_, monitor.command));
    return "OK";
}

}  // namespace smpscope::gdb
