// String and port instructions. A repeated one does a step and asks to be run again, so that interrupts and other
// cores can come between its steps.
#include "cpu/cpu.h"
#include "cpu/execute/alu.h"
#include "cpu/execute/handlers.h"
#include "cpu/protection/privilege.h"

namespace smpscope {

namespace {

// Does at least one of the `count` elements that are left, and returns how many it did.
using StringStep = u64 (*)(Cpu&, const Instruction&, u64 count);

u64 index_in(const Cpu& cpu, const Instruction& insn, Gpr gpr) { return cpu.get(gpr, insn.address_size); }

void advance(Cpu& cpu, const Instruction& insn, Gpr gpr, u64 elements = 1) {
    const u64 distance = elements * insn.size;
    cpu.set(gpr, insn.address_size, cpu.regs.gpr[gpr] + (cpu.regs.flags.has(flag::DF) ? -distance : distance));
}

// How many elements a step may take at once: those up to the end of the target's line, as with "fast strings".
u64 elements_in_line(Cpu& cpu, const Instruction& insn, u64 count) {
    const bool is_plain = cpu.mode.flat && insn.address_size >= 4 && !cpu.regs.flags.has(flag::DF | flag::TF) &&
                          !cpu.has_breakpoints() && !cpu.checks_alignment;
    if (count == 1 || !is_plain) return 1;
    return std::min<u64>(count, (line_size - offset_in_line(index_in(cpu, insn, DI))) / insn.size);
}

// The physical address of an element, if that is in RAM: a device must see each element by itself.
std::optional<PhysAddr> element_in_ram(Cpu& cpu, VirtAddr address, Intent intent) {
    const PhysAddr physical = cpu.mmu.translate(address, intent, cpu.is_user());
    return cpu.context.memory.ram.is_writable(physical) ? std::optional(physical) : std::nullopt;
}

template <class T>
u64 move_elements(Cpu& cpu, const Instruction& insn, u64 count) {
    const u64 from = index_in(cpu, insn, SI);
    const u64 to = index_in(cpu, insn, DI);
    u64 elements = elements_in_line(cpu, insn, count);
    if (elements > 1) {
        const VirtAddr source = cpu.linear(insn.segment, from, sizeof(T), Intent::Read);
        const VirtAddr target = cpu.linear(ES, to, sizeof(T), Intent::Write);
        elements = insn.segment >= FS ? 1 : std::min(elements, (page_size - source % page_size) / sizeof(T));
        const auto source_ram = element_in_ram(cpu, source, Intent::Read);
        const auto target_ram = element_in_ram(cpu, target, Intent::Write);
        // A target just ahead of the source is read again as it is written, which repeats a pattern.
        elements = source_ram && target_ram ? std::min(elements, (*target_ram - *source_ram) / sizeof(T)) : 1;
        if (elements > 1) {
            std::array<u8, line_size> buffer;
            const std::span bytes(buffer.data(), elements * sizeof(T));
            cpu.mmu.read_bytes(source, bytes, cpu.is_user());
            cpu.mmu.write_bytes(target, bytes, cpu.is_user());
        }
    }
    if (elements <= 1) {
        elements = 1;
        cpu.store(ES, to, cpu.load<T>(insn.segment, from));
    }
    advance(cpu, insn, SI, elements);
    advance(cpu, insn, DI, elements);
    return elements;
}

template <class T>
u64 store_elements(Cpu& cpu, const Instruction& insn, u64 count) {
    const u64 to = index_in(cpu, insn, DI);
    const VirtAddr target = cpu.linear(ES, to, sizeof(T), Intent::Write);
    u64 elements = elements_in_line(cpu, insn, count);
    if (elements > 1 && element_in_ram(cpu, target, Intent::Write)) {
        std::array<T, line_size / sizeof(T)> buffer;
        buffer.fill(cpu.get<T>(AX));
        cpu.mmu.write_bytes(target, {reinterpret_cast<const u8*>(buffer.data()), elements * sizeof(T)}, cpu.is_user());
    } else {
        elements = 1;
        cpu.mmu.write(target, cpu.get<T>(AX), cpu.is_user());
    }
    advance(cpu, insn, DI, elements);
    return elements;
}

template <class T>
u64 load_element(Cpu& cpu, const Instruction& insn, u64) {
    cpu.set(AX, cpu.load<T>(insn.segment, index_in(cpu, insn, SI)));
    advance(cpu, insn, SI);
    return 1;
}

template <class T>
u64 compare_elements(Cpu& cpu, const Instruction& insn, u64) {
    const bool scans = insn.mnemonic == Mnemonic::Scas;
    const T first = scans ? cpu.get<T>(AX) : cpu.load<T>(insn.segment, index_in(cpu, insn, SI));
    alu::subtract(cpu.regs.flags, first, cpu.load<T>(ES, index_in(cpu, insn, DI)));
    if (!scans) advance(cpu, insn, SI);
    advance(cpu, insn, DI);
    return 1;
}

template <StringStep step>
void repeatable(Cpu& cpu, const Instruction& insn) {
    if (insn.repeat == Repeat::None) return static_cast<void>(step(cpu, insn, 1));
    u64 count = index_in(cpu, insn, CX);
    if (count == 0) return;
    count -= step(cpu, insn, count);
    cpu.set(CX, insn.address_size, count);
    cpu.extra_ticks += string_step_ticks;

    const bool compares = insn.mnemonic == Mnemonic::Cmps || insn.mnemonic == Mnemonic::Scas;
    if (count != 0 && (!compares || cpu.regs.flags.zero() == (insn.repeat == Repeat::WhileEqual)))
        cpu.sequel = Cpu::Sequel::Repeat;
}

u16 open_port(Cpu& cpu, const Instruction& insn, u16 port) {
    check_port_permission(cpu, port, insn.size);
    cpu.take_turn();
    return port;
}

template <class T>
void read_port(Cpu& cpu, const Instruction& insn) {
    const u16 port = open_port(cpu, insn, cpu.read<u16>(insn, insn.source()));
    BusCycle cycle = cpu.bus_cycle();
    cpu.set(AX, static_cast<T>(cpu.context.bus.read_port(cycle, port, sizeof(T))));
    cpu.pay_for(cycle);
}

template <class T>
void write_port(Cpu& cpu, const Instruction& insn) {
    const u16 port = open_port(cpu, insn, cpu.read<u16>(insn, insn.target()));
    BusCycle cycle = cpu.bus_cycle();
    cpu.context.bus.write_port(cycle, port, sizeof(T), static_cast<u32>(cpu.get<T>(AX)));
    cpu.pay_for(cycle);
}

// ins and outs move a burst of words in one turn, and pay the device's round trip once for it.
template <class T, bool input>
void move_through_port(Cpu& cpu, const Instruction& insn) {
    constexpr u64 longest_burst = 512;
    const bool repeats = insn.repeat != Repeat::None;
    u64 count = repeats ? index_in(cpu, insn, CX) : 1;
    const u16 port = open_port(cpu, insn, cpu.get<u16>(DX));
    for (u64 word = 0; count > 0 && word < longest_burst; ++word) {
        BusCycle cycle = cpu.bus_cycle();
        cycle.burst = word > 0;
        if constexpr (input) {
            const VirtAddr target = cpu.linear(ES, index_in(cpu, insn, DI), sizeof(T), Intent::Write);
            cpu.mmu.check_write(target, sizeof(T), cpu.is_user());  // a fault must not lose the device's word
            cpu.mmu.write(target, static_cast<T>(cpu.context.bus.read_port(cycle, port, sizeof(T))), cpu.is_user());
        } else {
            const T value = cpu.load<T>(insn.segment, index_in(cpu, insn, SI));
            cpu.context.bus.write_port(cycle, port, sizeof(T), static_cast<u32>(value));
        }
        cpu.pay_for(cycle);
        advance(cpu, insn, input ? DI : SI);
        --count;
        if (repeats) cpu.set(CX, insn.address_size, count);
        if (cpu.regs.flags.has(flag::TF)) break;
    }
    if (count > 0) cpu.sequel = Cpu::Sequel::Repeat;
}

}  // namespace

Handler string_handler(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) -> Handler {
        using enum Mnemonic;
        switch (insn.mnemonic) {
        case Movs: return repeatable<move_elements<T>>;
        case Stos: return repeatable<store_elements<T>>;
        case Lods: return repeatable<load_element<T>>;
        case Cmps:
        case Scas: return repeatable<compare_elements<T>>;
        case Ins: return move_through_port<T, true>;
        case Outs: return move_through_port<T, false>;
        case In: return read_port<T>;
        case Out: return write_port<T>;
        default: return nullptr;
        }
    });
}

}  // namespace smpscope
