// Hardware task switches (Intel SDM 3A, chapter 7).
#pragma once

#include "cpu/protection/descriptor.h"

namespace smpscope {

enum class TaskSwitch : u8 {
    Jump,
    Call,  // or an interrupt: the new task is nested in the old one
    Return,
};

struct OutgoingTask {
    u64 ip = 0;
    u32 flags = 0;
};

// `selector` names the new task's TSS. An error code goes on the new task's stack.
void switch_task(Cpu& cpu, u16 selector, TaskSwitch kind, OutgoingTask outgoing, std::optional<u32> error_code = {});

}  // namespace smpscope
