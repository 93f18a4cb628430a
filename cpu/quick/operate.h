// The quick handler of the ALU's operations on one or two operands.
#pragma once

#include "cpu/execute/alu.h"
#include "cpu/quick/operands.h"

namespace smpscope::quick {

template <Mnemonic operation, class T, Place to, Place from>
void operate(Cpu& cpu, Op* op, Clock clock) {
    Value<T, to> target(cpu, op, op->target, clock);
    Value<T, from> source(cpu, op, op->source, clock);
    const auto has_target = [&] {
        if constexpr (alu::only_compares(operation))
            return target.can_read();
        else
            return target.can_update();
    };
    if (!source.can_read() || !has_target()) [[unlikely]] {
        return fall_back<operate<operation, T, ported(to), ported(from)>, to, from>(cpu, op, clock);
    }
    const T result = alu::apply<operation>(cpu.regs.flags, target.read(), source.read());
    if constexpr (!alu::only_compares(operation)) target.write(result);
    proceed(cpu, op, clock);
}

}  // namespace smpscope::quick
