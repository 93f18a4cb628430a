#include "emu/trace/words.h"

namespace smpscope {
namespace {

std::string_view nth_word(auto value, std::initializer_list<std::string_view> words) {
    const auto index = static_cast<std::size_t>(value);
    return index < words.size() ? words.begin()[index] : "unknown";
}

}  // namespace

std::string_view word_for(Mesi state) { return nth_word(state, {"I", "S", "E", "M"}); }

std::string_view word_for(AccessKind kind) { return nth_word(kind, {"load", "store", "atomic", "fetch", "page-walk"}); }

std::string_view word_for(Source source) {
    return nth_word(source, {"store-buffer", "L1", "L2", "L3", "peer-L1", "peer-L2", "memory", "upgrade", "device"});
}

std::string_view word_for(Distance distance) { return nth_word(distance, {"local", "other-cluster", "remote"}); }

std::string_view word_for(ReleaseCause cause) {
    return nth_word(cause, {"peer-read", "peer-write", "eviction", "dma", "flush", "still-held"});
}

std::string_view word_for(CpuMode mode) {
    return nth_word(mode, {"real", "protected", "paged", "virtual-8086", "long"});
}

std::string_view word_for(ControlKind kind) {
    return nth_word(kind, {"interrupt", "exception", "int", "iret", "halt", "wake", "init", "sipi", "mode", "cr3"});
}

std::string_view word_for(IpiKind kind) {
    return nth_word(kind, {"fixed", "lowest-priority", "smi", "reserved", "nmi", "init", "sipi", "external"});
}

std::string_view word_for(LockOp op) { return nth_word(op, {"wait", "acquired", "release", "abandoned"}); }

std::string_view word_for(LockClass lock_class) { return nth_word(lock_class, {"spin", "sleep", "semaphore"}); }

std::string_view word_for(ThreadOp op) {
    return nth_word(op, {"switch", "start", "ready", "sleep", "wakeup", "publish", "observe", "panic"});
}

std::string_view word_for(CyclePart part) {
    return nth_word(part, {"executing", "mispredictions", "spinning", "polling", "other-core", "l2-l3", "memory",
                           "page-walks", "fences-atomics", "devices", "seed", "halted"});
}

}  // namespace smpscope
