// What quick handlers are made of: their operands, and the way from one handler to the next.
//
// A handler ends by calling the next, which the compiler makes a jump. Where it does not, as in a debug build or a
// twin, the window's length bounds the depth of the calls.
#pragma once

#include "cpu/quick/port_access.h"

namespace smpscope::quick {

// Back to the sequencer, before `op`: the window is over, or the operation has stalled or needs the plain path.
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

enum class Place : u8 {
    Register,
    HighByte,  // ah and its kin; only read
    Immediate,
    Based,    // memory that the hit filter has, at an address without an index
    Indexed,  // the same with one
    Ported,   // memory through the port
    Locked,   // the same, for an atomic update
};

constexpr bool is_filtered(Place place) { return place == Place::Based || place == Place::Indexed; }
constexpr Place ported(Place place) { return is_filtered(place) ? Place::Ported : place; }

template <QuickHandler handler>
[[gnu::noinline]] void through_port(Cpu& cpu, Op* op, Clock clock) {
    PortAccess::begin(cpu, op, clock) ? handler(cpu, op, clock) : stop(cpu, op, clock);
}

// For a handler that cannot have an operand. Its `twin` is the same handler with ported() places, and tries next.
template <QuickHandler twin, Place... places>
[[gnu::always_inline]] inline void fall_back(Cpu& cpu, Op* op, Clock clock) {
    if constexpr ((is_filtered(places) || ...)) {
        through_port<twin>(cpu, op, clock);
    } else {
        stop(cpu, op, clock);
    }
}

template <Place place>
[[gnu::always_inline]] inline VirtAddr address_of(const Cpu& cpu, const Op* op) {
    const u64 indexed = place != Place::Based ? cpu.regs.gpr[op->index] << op->scale : 0;
    return (cpu.regs.gpr[op->base] + indexed + op->address) & cpu.address_mask;
}

// Marks the constructor of memory at an address that the handler has worked out.
struct Address {
    VirtAddr linear;
};

// An operand of type T. First ask can_read(), can_write() or, for both, can_update(), in the order of the accesses.
// Asking may stall the instruction, or take the line of a locked one, and has no other effect; read() and write() may
// move the clock on.
template <class T, Place place>
class Value {
public:
    [[gnu::always_inline]] Value(Cpu& cpu, const Op* op, u8 gpr, Clock& clock)
        : cpu_(cpu),
          clock_(clock),
          where_(is_filtered(place)          ? address_of<place>(cpu, op)
                 : place == Place::Immediate ? static_cast<u64>(i64{op->immediate})
                                             : gpr) {}
    [[gnu::always_inline]] Value(Cpu& cpu, const Op*, Address address, Clock& clock)
        : cpu_(cpu), clock_(clock), where_(address.linear) {}

    [[nodiscard, gnu::always_inline]] bool can_read() const {
        return !is_filtered(place) || cpu_.filter.can_read(where_, sizeof(T));
    }
    [[nodiscard, gnu::always_inline]] bool can_write() const {
        return !is_filtered(place) || cpu_.filter.can_write(where_, sizeof(T));
    }
    [[nodiscard, gnu::always_inline]] bool can_update() const { return can_write(); }

    [[nodiscard, gnu::always_inline]] T peek() const {
        if constexpr (is_filtered(place)) return load_from<T>(cpu_.filter.entry(where_).host(where_));
        if constexpr (place == Place::HighByte) return cpu_.high_byte(static_cast<unsigned>(where_));
        return static_cast<T>(place == Place::Register ? cpu_.regs.gpr[where_] : where_);
    }
    [[nodiscard, gnu::always_inline]] T read() const {
        if constexpr (is_filtered(place))
            return load_from<T>(cpu_.filter.entry(where_).read(where_, sizeof(T), cpu_.time_at(clock_)));
        return peek();
    }
    [[gnu::always_inline]] void write(T value) const {
        if constexpr (is_filtered(place))
            return store_to(cpu_.filter.entry(where_).write(where_, sizeof(T), cpu_.time_at(clock_)), value);
        cpu_.set<T>(static_cast<unsigned>(where_), value);
    }

private:
    Cpu& cpu_;
    Clock& clock_;
    u64 where_;  // an address, a register's number or an immediate
};

template <class T>
class Value<T, Place::Ported> {
public:
    Value(Cpu& cpu, const Op* op, u8, Clock& clock)
        : Value(cpu, op, Address{address_of<Place::Ported>(cpu, op)}, clock) {}
    Value(Cpu& cpu, const Op* op, Address address, Clock& clock)
        : cpu_(cpu), clock_(clock), access_(op, address.linear) {}

    [[nodiscard]] bool can_read() { return access_.can_load<T>(cpu_); }
    [[nodiscard]] bool can_write() { return access_.can_store(cpu_, sizeof(T)); }
    [[nodiscard]] bool can_update() { return access_.can_update<T>(cpu_); }

    [[nodiscard]] T peek() const { return static_cast<T>(access_.value()); }
    [[nodiscard]] T read() {
        clock_ = access_.load(cpu_, clock_);
        return peek();
    }
    void write(T value) { clock_ = access_.store(cpu_, clock_, value); }

private:
    Cpu& cpu_;
    Clock& clock_;
    PortAccess access_;
};

template <class T>
class Value<T, Place::Locked> {
public:
    Value(Cpu& cpu, const Op* op, u8, Clock& clock)
        : cpu_(cpu), clock_(clock), access_(op, address_of<Place::Locked>(cpu, op)) {}

    [[nodiscard]] bool can_update() { return access_.can_lock(cpu_, sizeof(T)); }
    [[nodiscard]] T read() const { return load_from<T>(access_.locked_bytes()); }
    void write(T value) {
        const T before = read();
        store_to(access_.locked_bytes(), value);
        if (cpu_.reports_atomics())
            cpu_.report_atomic(access_.op()->decoded->address, access_.address(), {access_.locked_bytes(), sizeof(T)},
                               before);
        ++cpu_.statistics.atomics;
        clock_ = PortAccess::after_atomic(cpu_, access_.op(), clock_);
    }

private:
    Cpu& cpu_;
    Clock& clock_;
    PortAccess access_;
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
