#include "cpu/execute/handlers.h"

#include "cpu/cpu.h"
#include "cpu/fpu/fpu.h"

namespace smpscope {

Handler handler_for(const Instruction& insn) {
    for (const auto family :
         {move_handler, arithmetic_handler, branch_handler, stack_handler, bit_handler, flag_handler, string_handler,
          segment_handler, far_transfer_handler, system_handler, control_register_handler, fpu::handler_for}) {
        if (const Handler handler = family(insn)) return handler;
    }
    if (insn.mnemonic == Mnemonic::TooLong) {
        return [](Cpu& cpu, const Instruction&) { cpu.raise_gp("the instruction is longer than 15 bytes"); };
    }
    if (insn.mnemonic == Mnemonic::LaterExtension) {
        return [](Cpu& cpu, const Instruction&) {
            cpu.raise_ud("the instruction is of an extension after SSE2, which CPUID does not claim");
        };
    }
    return [](Cpu& cpu, const Instruction&) { cpu.raise_ud("these bytes are no instruction of this processor"); };
}

}  // namespace smpscope
