#include "emu/discovery/rehearsal.h"

#include <utility>

#include "cpu/decode/decoder.h"
#include "cpu/execute/alu.h"

namespace smpscope {
namespace {

u64 cut_to(u64 value, unsigned size) { return value & GuestWord{0, size}.mask(); }

u64 with_sign(u64 value, unsigned size) {
    const unsigned unused = 64 - 8 * size;
    return static_cast<u64>(static_cast<i64>(value << unused) >> unused);
}

// The result of the operation, if it is one of those listed.
template <class T, Mnemonic... operations>
std::optional<T> apply_one_of(Mnemonic operation, Flags& flags, T a, T b) {
    std::optional<T> result;
    ((operation == operations ? void(result = alu::apply<operations>(flags, a, b)) : void()), ...);
    return result;
}

}  // namespace

Rehearsal::Rehearsal(const Core& core, VirtAddr pc)
    : core_(&core),
      gpr_(core.registers().gpr),
      flags_(core.registers().flags),
      pc_(pc),
      is_64_(core.registers().is_64()),
      code_(std::make_shared<std::unordered_map<VirtAddr, Instruction>>()) {
    const Registers& registers = core.registers();
    for (unsigned n = is_64_ ? unsigned{FS} : 0; n < segment_bases_.size(); ++n)
        segment_bases_[n] = registers.segment[n].base;
    has_failed_ = !is_64_ && (!registers.segment[CS].big() || segment_bases_[CS] != 0 || segment_bases_[SS] != 0);
}

bool Rehearsal::is_on_stack(VirtAddr address) const {
    constexpr u64 red_zone = 128, frames = 2048;
    return address - gpr_[SP] + red_zone < frames;
}

u8& Rehearsal::byte_at(VirtAddr address) {
    const auto [line, is_new] = lines_.try_emplace(address - offset_in_line(address));
    if (is_new && !core_->peek_stack(line->first, line->second)) has_failed_ = true;
    return line->second[offset_in_line(address)];
}

u64 Rehearsal::peek(GuestWord word) {
    u64 value = 0;
    for (unsigned n = word.size; n-- > 0;) value = value << 8 | byte_at(word.address + n);
    return value;
}

void Rehearsal::poke(GuestWord word, u64 value) {
    for (unsigned n = 0; n < word.size; ++n) byte_at(word.address + n) = static_cast<u8>(value >> 8 * n);
}

const Instruction& Rehearsal::instruction() {
    const auto [entry, is_new] = code_->try_emplace(pc_);
    if (!is_new) return entry->second;
    // The page after the instruction may not be mapped.
    std::array<u8, Instruction::max_length> buffer{};
    std::span<u8> bytes = buffer;
    if (!core_->peek_stack(pc_, bytes)) bytes = bytes.first(std::min<u64>(bytes.size(), page_size - pc_ % page_size));
    if (core_->peek_stack(pc_, bytes))
        entry->second = decode(bytes, is_64_ ? CodeSize::Bits64 : CodeSize::Bits32).value_or(Instruction{});
    return entry->second;
}

// By now pc_ is past the instruction.
VirtAddr Rehearsal::offset_of(const Instruction& insn) const {
    const u64 base = insn.ip_relative ? pc_ : gpr_[insn.base];
    // With a register as its number, a bit may lie beyond the operand.
    const bool is_bit_string =
        insn.mnemonic >= Mnemonic::Bt && insn.mnemonic <= Mnemonic::Btc && insn.source().is_register();
    const i64 bit = is_bit_string ? static_cast<i64>(with_sign(gpr_[insn.source().number], insn.size)) : 0;
    const u64 beyond = static_cast<u64>(bit >> 3) & ~u64{insn.size - 1U};
    return cut_to(base + beyond + (gpr_[insn.index] << insn.scale) + static_cast<u64>(insn.displacement),
                  insn.address_size);
}

u64 Rehearsal::read(const Instruction& insn, const Operand& operand) {
    if (operand.is_register()) return cut_to(gpr_[operand.number], operand.size);
    if (operand.kind == Operand::Kind::HighByte) return gpr_[operand.number] >> 8 & 0xff;
    if (!operand.is_memory()) return insn.immediate;
    if (!use_) {
        const VirtAddr address = cut_to(segment_bases_[insn.segment] + offset_of(insn), pointer_size());
        use_ = {{address, operand.size}, insn.lock || insn.mnemonic == Mnemonic::Xchg};
    }
    return peek(use_->word);
}

void Rehearsal::write(const Instruction& insn, const Operand& operand, u64 value) {
    if (operand.is_register()) return set(operand.number, operand.size, value);
    if (operand.kind == Operand::Kind::HighByte) {
        gpr_[operand.number] = (gpr_[operand.number] & ~u64{0xff00}) | (value & 0xff) << 8;
        return;
    }
    const u64 before = read(insn, operand);
    if (!use_) return;
    use_->writes = true;
    use_->changes = before != cut_to(value, operand.size);
    poke(use_->word, value);
}

void Rehearsal::set(unsigned number, unsigned size, u64 value) {
    gpr_[number] = (size < 4 ? gpr_[number] & ~GuestWord{0, size}.mask() : 0) | cut_to(value, size);
}

void Rehearsal::push(unsigned size, u64 value) {
    set(SP, pointer_size(), gpr_[SP] - size);
    poke({gpr_[SP], size}, value);
}

u64 Rehearsal::pop(unsigned size) {
    const u64 value = peek({gpr_[SP], size});
    set(SP, pointer_size(), gpr_[SP] + size);
    return value;
}

bool Rehearsal::transfer_control(const Instruction& insn) {
    using enum Mnemonic;
    VirtAddr target = cut_to(pc_ + insn.immediate, pointer_size());
    if (insn.mnemonic == JmpIndirect || insn.mnemonic == CallIndirect) target = read(insn, insn.target());
    switch (insn.mnemonic) {
    case Jcc: target = flags_.holds(insn.condition()) ? target : pc_; break;
    case Loop: target = cut_to(--gpr_[CX], insn.address_size) != 0 ? target : pc_; break;
    case Jmp:
    case JmpIndirect: break;
    case Call:
    case CallIndirect: push(insn.size, pc_); break;
    case Ret:
        target = pop(insn.size);
        gpr_[SP] += insn.immediate;
        break;
    default: return false;
    }
    pc_ = target;
    return true;
}

bool Rehearsal::compare_and_swap_pair(const Instruction& insn) {
    const Operand memory{Operand::Kind::Memory, sizeof(u64)};
    const auto pair = [&](Gpr high, Gpr low) { return gpr_[high] << 32 | cut_to(gpr_[low], 4); };
    const u64 found = read(insn, memory);
    const bool wins = found == pair(DX, AX);
    write(insn, memory, wins ? pair(CX, BX) : found);
    flags_.set_value(wins ? flag::ZF : 0, flag::ZF);
    set(AX, 4, found);
    set(DX, 4, found >> 32);
    return true;
}

bool Rehearsal::move(const Instruction& insn) {
    using enum Mnemonic;
    const Operand& target = insn.target();
    const Operand& source = insn.source();
    switch (insn.mnemonic) {
    case Mov:
    case Movzx: write(insn, target, read(insn, source)); break;
    case Movsx: write(insn, target, with_sign(read(insn, source), source.size)); break;
    case Lea: write(insn, target, offset_of(insn)); break;
    case Cmovcc: write(insn, target, read(insn, flags_.holds(insn.condition()) ? source : target)); break;
    case Setcc: write(insn, target, flags_.holds(insn.condition()) ? 1 : 0); break;
    case Cbw: set(AX, insn.size, with_sign(gpr_[AX], insn.size / 2U)); break;
    case Cwd: set(DX, insn.size, 0 - (with_sign(gpr_[AX], insn.size) >> 63)); break;
    case Push: push(insn.size, read(insn, target)); break;
    case Pop: write(insn, target, pop(insn.size)); break;
    case Pushf: push(insn.size, flags_.value()); break;
    case Popf: flags_.set_value(static_cast<u32>(pop(insn.size))); break;
    case Leave:
        gpr_[SP] = gpr_[BP];
        gpr_[BP] = pop(insn.size);
        break;
    case Rdtsc:
    case Rdtscp:
        clock_ += 4096;  // so that a delay which watches the clock is soon over
        set(AX, 4, clock_);
        set(DX, 4, clock_ >> 32);
        break;
    case Cmpxchg8b: return insn.size != 8 && compare_and_swap_pair(insn);
    case Cli:
    case Sti: flags_.assign(flag::IF, insn.mnemonic == Sti); break;
    case Nop:
    case Pause:
    case Cld:
    case Lfence:
    case Sfence:
    case Mfence: break;
    default: return false;
    }
    return true;
}

template <class T>
bool Rehearsal::calculate(const Instruction& insn) {
    using enum Mnemonic;
    const Mnemonic operation = insn.mnemonic;
    const bool is_known = (operation >= Add && operation <= Idiv) || (operation >= Rol && operation <= Btc) ||
                          (operation >= Xchg && operation <= Cmpxchg);
    if (!is_known) return false;
    const bool has_three_operands = operation == Imul && insn.operands[2].is_immediate();
    const auto a = static_cast<T>(read(insn, has_three_operands ? insn.operands[2] : insn.target()));
    const auto b = static_cast<T>(read(insn, insn.source()));
    const auto set_pair = [&](std::optional<alu::Halves<T>> pair) {
        if (!pair || sizeof(T) == 1) return false;
        set(AX, sizeof(T), pair->low);
        set(DX, sizeof(T), pair->high);
        return true;
    };
    const alu::Halves<T> pair{static_cast<T>(gpr_[AX]), static_cast<T>(gpr_[DX])};
    const auto bit = static_cast<T>(T{1} << b % bits_in<T>);

    std::optional<T> result =
        apply_one_of<T, Add, Or, Adc, Sbb, And, Sub, Xor, Cmp, Test, Inc, Dec, Neg, Not, Imul, Rol, Ror, Shl, Shr, Sar>(
            operation, flags_, a, b);
    switch (operation) {
    case Mul: return set_pair(alu::multiply_unsigned(flags_, pair.low, a));
    case ImulWide: return set_pair(alu::multiply_signed(flags_, pair.low, a));
    case Div: return set_pair(alu::divide_unsigned(pair, a));
    case Idiv: return set_pair(alu::divide_signed(pair, a));
    case Bt:
    case Bts:
    case Btr:
        flags_.set_carry((a & bit) != 0);
        result = static_cast<T>(operation == Bts ? a | bit : a & ~bit);
        break;
    case Xchg:
    case Xadd:
        result = operation == Xchg ? b : alu::add(flags_, a, b);
        write(insn, insn.source(), a);
        break;
    case Cmpxchg:
        result = alu::subtract(flags_, pair.low, a) == 0 ? b : a;
        if (pair.low != a) set(AX, sizeof(T), a);
        break;
    default: break;
    }
    if (result && !alu::only_compares(operation) && operation != Bt) write(insn, insn.target(), *result);
    return result.has_value();
}

bool Rehearsal::step() {
    if (has_failed_) return false;
    const Instruction& insn = instruction();
    const VirtAddr start = std::exchange(pc_, pc_ + insn.length);
    use_.reset();
    const bool is_known = transfer_control(insn) || move(insn) ||
                          (insn.size == 1   ? calculate<u8>(insn)
                           : insn.size == 2 ? calculate<u16>(insn)
                           : insn.size == 4 ? calculate<u32>(insn)
                                            : calculate<u64>(insn));
    has_failed_ |= !is_known;
    if (has_failed_) pc_ = start;
    return !has_failed_;
}

}  // namespace smpscope
