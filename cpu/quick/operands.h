// What quick handlers are made of: their operands, and the way from one handler to the next.
//
// A handler ends by calling the next, which the compiler makes a jump. Where it does not, as in a debug build, the
// window's length bounds the depth of the calls.
#pragma once

#include "cpu/cpu.h"

namespace smpscope::quick {

// Back to the sequencer, before `op`: the window is over, or the operation needs the plain path.
[[gnu::cold]] inline void stop(Cpu& cpu, Op* op, Clock clock) {
    cpu.next = op;
    cpu.clock = clock;
}

[[gnu::always_inline]] inline void proceed(Cpu& cpu, Op* op, Clock clock) {
    clock += op->cost;
    ++op;
    if (clock >= 0) [[unlikely]] {
        return stop(cpu, op, clock);
    }
    op->run(cpu, op, clock);
}

enum class Place : u8 { Register, Immediate, Based, Indexed };

constexpr bool is_memory(Place place) { return place == Place::Based || place == Place::Indexed; }

template <Place place>
[[gnu::always_inline]] inline VirtAddr address_of(const Cpu& cpu, const Op* op) {
    const u64 indexed = place == Place::Indexed ? cpu.regs.gpr[op->index] << op->scale : 0;
    return (cpu.regs.gpr[op->base] + indexed + op->address) & cpu.address_mask;
}

// An operand of type T. Ask can_read() or can_write() first; nothing has a side effect before read() or write().
template <class T, Place place>
class Value {
public:
    [[gnu::always_inline]] Value(Cpu& cpu, const Op* op, u8 gpr, Clock clock)
        : cpu_(cpu),
          clock_(clock),
          where_(is_memory(place)           ? address_of<place>(cpu, op)
                 : place == Place::Register ? gpr
                                            : static_cast<u64>(i64{op->immediate})) {}
    // Memory at an address that the handler has worked out.
    [[gnu::always_inline]] Value(Cpu& cpu, VirtAddr address, Clock clock) : cpu_(cpu), clock_(clock), where_(address) {}

    [[nodiscard, gnu::always_inline]] bool can_read() const {
        return !is_memory(place) || cpu_.filter.can_read(where_, sizeof(T));
    }
    [[nodiscard, gnu::always_inline]] bool can_write() const {
        return !is_memory(place) || cpu_.filter.can_write(where_, sizeof(T));
    }

    [[nodiscard, gnu::always_inline]] T read() const {
        if constexpr (is_memory(place))
            return load_from<T>(cpu_.filter.entry(where_).read(where_, sizeof(T), cpu_.time_at(clock_)));
        return static_cast<T>(place == Place::Register ? cpu_.regs.gpr[where_] : where_);
    }
    [[gnu::always_inline]] void write(T value) const {
        if constexpr (is_memory(place))
            return store_to(cpu_.filter.entry(where_).write(where_, sizeof(T), cpu_.time_at(clock_)), value);
        cpu_.set<T>(static_cast<unsigned>(where_), value);
    }

private:
    Cpu& cpu_;
    Clock clock_;
    u64 where_;  // an address, a register's number or an immediate
};

template <Place place>
using At = std::integral_constant<Place, place>;

// These call `choose` with the place of an operand as a type, or answer null.
template <class Choose>
QuickHandler by_address(const Instruction& insn, Choose choose) {
    return insn.index == no_register ? choose(At<Place::Based>{}) : choose(At<Place::Indexed>{});
}

template <class Choose>
QuickHandler by_place(const Instruction& insn, const Operand& operand, Choose choose) {
    if (operand.is_memory()) return by_address(insn, choose);
    return operand.is_register() ? choose(At<Place::Register>{}) : nullptr;
}

// Both operands. At most one is in memory, and an absent source counts as an immediate.
template <class Choose>
QuickHandler by_places(const Instruction& insn, Choose choose) {
    if (insn.source().is_memory())
        return by_address(insn, [&](auto from) { return choose(At<Place::Register>{}, from); });
    return by_place(insn, insn.target(), [&](auto to) {
        return insn.source().is_register() ? choose(to, At<Place::Register>{}) : choose(to, At<Place::Immediate>{});
    });
}

// For instructions that are rare below 32 bits.
template <class Choose>
QuickHandler by_full_width(unsigned size, Choose choose) {
    return size == 4 ? choose(u32{}) : size == 8 ? choose(u64{}) : nullptr;
}

template <class Choose>
QuickHandler by_condition(Condition condition, Choose choose) {
    return [&]<std::size_t... code>(std::index_sequence<code...>) {
        return std::array<QuickHandler, 16>{choose(std::integral_constant<Condition, Condition{code}>{})...};
    }(std::make_index_sequence<16>{})[static_cast<unsigned>(condition)];
}

}  // namespace smpscope::quick
