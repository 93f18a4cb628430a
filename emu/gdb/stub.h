// Our side of GDB's remote protocol, as bytes in and bytes out. Each CPU is a thread, and all stop together.
#pragma once

#include "emu/gdb/register_file.h"
#include "emu/gdb/run_control.h"
#include "emu/symbols/symbols.h"

namespace smpscope::gdb {

class Stub {
public:
    // Before the machine first runs.
    explicit Stub(Machine& machine);

    // A debugger that connects finds the machine stopped, and one that vanishes leaves it so.
    void connect();
    void disconnect();
    void receive(std::string_view bytes);
    [[nodiscard]] std::string take_output() { return std::exchange(output_, {}); }

    // Whether the machine may run. After each Machine::run_until(), call notice_stop().
    [[nodiscard]] bool is_running() const { return state_ == State::Detached || state_ == State::Running; }
    [[nodiscard]] bool is_attached() const { return state_ != State::Detached; }
    void notice_stop();

    // The run has ended. If it went wrong the debugger stays, to look around, until it continues or leaves.
    void notice_ending(ExitStatus status);

private:
    enum class State : u8 { Detached, Stopped, Running };
    using Reply = std::optional<std::string>;  // none if it comes later, or never

    Reply answer(request::Plain plain);
    [[nodiscard]] Reply answer(const request::TargetDescription& part) const;
    Reply answer(const request::Thread& thread);
    [[nodiscard]] Reply answer(const request::ReadRegister& read) const;
    Reply answer(const request::WriteRegister& write);
    Reply answer(const request::WriteRegisters& write);
    [[nodiscard]] Reply answer(const request::ReadMemory& read) const;
    Reply answer(const request::WriteMemory& write);
    Reply answer(const request::ChangePoint& change);
    Reply answer(const request::Resume& resume);
    Reply answer(const request::ResumeSelected& resume);
    Reply answer(const request::Monitor& monitor);

    void send(std::string_view payload);
    void print(std::string_view text);
    void report_stop(unsigned signal, CpuId cpu, std::string_view reason = "");
    void report_exit();
    void detach();
    [[nodiscard]] CpuId cpus() const { return static_cast<CpuId>(machine_.engine().cpus()); }
    [[nodiscard]] bool is_in_long_mode() const;
    [[nodiscard]] std::string all_registers(const Registers& regs) const;
    [[nodiscard]] Reply store_registers(const Registers& regs);

    Machine& machine_;
    Symbols symbols_;
    RunControl control_{machine_};
    RegisterFile registers_{false};

    State state_ = State::Detached;
    std::string input_, output_, last_packet_;
    bool acknowledges_ = true;
    bool has_mentioned_long_mode_ = false;
    CpuId selected_ = 0;
    u64 thread_to_resume_ = no_thread;
    std::string stop_reply_;
    ExitStatus exit_status_ = ExitStatus::Done;
};

}  // namespace smpscope::gdb
