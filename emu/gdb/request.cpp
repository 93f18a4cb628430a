#include "emu/gdb/request.h"

#include <array>
#include <charconv>
#include <utility>

#include "emu/gdb/packet.h"

namespace smpscope::gdb {
namespace {

using namespace request;

// Reads a payload from left to right. After a mistake it goes on with zeros, and is_well_formed() tells.
class Cursor {
public:
    explicit Cursor(std::string_view text) : rest_(text) {}

    bool skip(std::string_view prefix) {
        if (!rest_.starts_with(prefix)) return false;
        rest_.remove_prefix(prefix.size());
        return true;
    }
    void require(bool condition) { failed_ |= !condition; }

    u64 number(std::string_view terminator = "") {
        u64 value = 0;
        const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value, 16);
        rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
        require(error == std::errc() && skip(terminator));
        return value;
    }
    u64 thread() { return skip("-1") ? no_thread : number(); }

    std::vector<u8> raw_bytes() {
        const std::string_view bytes = std::exchange(rest_, {});
        return {bytes.begin(), bytes.end()};
    }
    std::vector<u8> hex_bytes() {
        const auto bytes = from_hex(std::exchange(rest_, {}));
        require(bytes.has_value());
        return bytes.value_or(std::vector<u8>());
    }

    [[nodiscard]] bool is_well_formed() const { return !failed_ && rest_.empty(); }

private:
    std::string_view rest_;
    bool failed_ = false;
};

// What follows a colon or a semicolon is of no use to us.
Plain plain_request(std::string_view payload) {
    constexpr auto names = std::to_array<std::pair<std::string_view, Plain>>({
        {"qSupported", Plain::Features},
        {"QStartNoAckMode", Plain::StopAcknowledging},
        {"?", Plain::WhyStopped},
        {"qAttached", Plain::IsAttached},
        {"qC", Plain::CurrentThread},
        {"qfThreadInfo", Plain::FirstThreads},
        {"qsThreadInfo", Plain::MoreThreads},
        {"vCont?", Plain::ResumeActions},
        {"g", Plain::ReadRegisters},
        {"D", Plain::Detach},
        {"vKill", Plain::Kill},
        {"k", Plain::KillWithoutReply},
    });
    for (const auto& [name, request] : names)
        if (name == payload.substr(0, payload.find_first_of(":;"))) return request;
    return Plain::Unknown;
}

// Says whether it is a step. A signal to deliver means nothing to a processor, and is dropped.
bool read_action(Cursor& cursor) {
    if (cursor.skip("c")) return false;
    if (cursor.skip("s")) return true;
    const bool step = cursor.skip("S");
    cursor.require(step || cursor.skip("C"));
    cursor.number();
    return step;
}

Resume read_resume(Cursor& cursor) {
    Resume resume;
    do {
        resume.actions.push_back({read_action(cursor), cursor.skip(":") ? cursor.thread() : no_thread});
    } while (cursor.skip(";"));
    return resume;
}

WriteMemory read_memory_write(Cursor& cursor, bool is_binary) {
    const VirtAddr address = cursor.number(",");
    const u64 length = cursor.number(":");
    WriteMemory write{address, is_binary ? cursor.raw_bytes() : cursor.hex_bytes()};
    cursor.require(write.bytes.size() == length);
    return write;
}

ChangePoint read_point(Cursor& cursor, bool insert) {
    const u64 kind = cursor.number(",");
    cursor.require(kind <= static_cast<u64>(PointKind::AccessWatch));
    return {insert, {static_cast<PointKind>(kind), cursor.number(","), cursor.number()}};
}

// The elements of a braced list are evaluated in order.
Request read_arguments(Cursor& cursor, char first) {
    if (cursor.skip("qXfer:features:read:target.xml:")) return TargetDescription{cursor.number(","), cursor.number()};
    if (cursor.skip("Hg")) return Thread{Thread::Verb::Select, cursor.thread()};
    if (cursor.skip("Hc")) return Thread{Thread::Verb::SelectToResume, cursor.thread()};
    if (cursor.skip("T")) return Thread{Thread::Verb::IsAlive, cursor.thread()};
    if (cursor.skip("qThreadExtraInfo,")) return Thread{Thread::Verb::Describe, cursor.thread()};
    if (cursor.skip("p")) return ReadRegister{cursor.number()};
    if (cursor.skip("P")) return WriteRegister{cursor.number("="), cursor.hex_bytes()};
    if (cursor.skip("G")) return WriteRegisters{cursor.hex_bytes()};
    if (cursor.skip("m")) return ReadMemory{cursor.number(","), cursor.number()};
    if (cursor.skip("M") || cursor.skip("X")) return read_memory_write(cursor, first == 'X');
    if (cursor.skip("Z") || cursor.skip("z")) return read_point(cursor, first == 'Z');
    if (cursor.skip("vCont;")) return read_resume(cursor);
    if (first == 'c' || first == 'C' || first == 's' || first == 'S') return ResumeSelected{read_action(cursor)};
    if (cursor.skip("qRcmd,")) {
        const std::vector<u8> text = cursor.hex_bytes();
        return Monitor{{text.begin(), text.end()}};
    }
    cursor.raw_bytes();
    return Plain::Unknown;
}

}  // namespace

Request parse_request(std::string_view payload) {
    if (const Plain plain = plain_request(payload); plain != Plain::Unknown || payload.empty()) return plain;
    Cursor cursor(payload);
    const Request request = read_arguments(cursor, payload.front());
    return cursor.is_well_formed() ? request : Plain::Malformed;
}

}  // namespace smpscope::gdb
