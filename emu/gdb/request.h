// What a debugger's packet asks for. Parsing is pure, takes any bytes, and knows nothing of a machine.
// The packets are those of the GDB manual's appendix "GDB Remote Serial Protocol".
#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope::gdb {

// CPU n is thread n + 1. The protocol's "any thread" and "all threads" both become this.
inline constexpr u64 no_thread = 0;

// The numbers of the Z packets.
enum class PointKind : u8 { SoftwareBreak, HardwareBreak, WriteWatch, ReadWatch, AccessWatch };

// A breakpoint or a watchpoint.
struct Point {
    PointKind kind = PointKind::SoftwareBreak;
    VirtAddr address = 0;
    u64 length = 0;

    [[nodiscard]] bool is_watch() const { return kind >= PointKind::WriteWatch; }
    bool operator==(const Point&) const = default;
};

namespace request {

// Those without arguments.
enum class Plain : u8 {
    Unknown,
    Malformed,
    Features,
    StopAcknowledging,
    WhyStopped,
    IsAttached,
    CurrentThread,
    FirstThreads,
    MoreThreads,
    ResumeActions,
    ReadRegisters,
    Detach,
    Kill,
    KillWithoutReply,
};

struct TargetDescription {
    u64 offset = 0;
    u64 length = 0;
};
struct Thread {
    enum class Verb : u8 { Select, SelectToResume, IsAlive, Describe };
    Verb verb = Verb::Select;
    u64 thread = no_thread;
};
struct ReadRegister {
    u64 number = 0;
};
struct WriteRegister {
    u64 number = 0;
    std::vector<u8> bytes;
};
struct WriteRegisters {
    std::vector<u8> bytes;
};
struct ReadMemory {
    VirtAddr address = 0;
    u64 length = 0;
};
struct WriteMemory {
    VirtAddr address = 0;
    std::vector<u8> bytes;
};
struct ChangePoint {
    bool insert = false;
    Point point;
};
// Each thread does the first action that names it or no thread.
struct Resume {
    struct Action {
        bool step = false;
        u64 thread = no_thread;
    };
    std::vector<Action> actions;
};
// The older way: for the thread that SelectToResume chose.
struct ResumeSelected {
    bool step = false;
};
struct Monitor {
    std::string command;
};

}  // namespace request

using Request = std::variant<request::Plain, request::TargetDescription, request::Thread, request::ReadRegister,
                             request::WriteRegister, request::WriteRegisters, request::ReadMemory, request::WriteMemory,
                             request::ChangePoint, request::Resume, request::ResumeSelected, request::Monitor>;

[[nodiscard]] Request parse_request(std::string_view payload);

}  // namespace smpscope::gdb
