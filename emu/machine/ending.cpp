#include "emu/machine/ending.h"

namespace smpscope {

std::string_view name_of(StopReason reason) {
    switch (reason) {
    case StopReason::Prompt: return "prompt";
    case StopReason::Until: return "until";
    case StopReason::ExitPort: return "exit";
    case StopReason::PowerOff: return "power-off";
    case StopReason::Reset: return "reset";
    case StopReason::Panic: return "panic";
    case StopReason::TripleFault: return "triple-fault";
    case StopReason::Unsupported: return "unsupported";
    case StopReason::Hang: return "hang";
    case StopReason::Deadlock: return "deadlock";
    case StopReason::CycleLimit: return "max-cycles";
    case StopReason::Requested: break;
    }
    return "interrupted";
}

}  // namespace smpscope
