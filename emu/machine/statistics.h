// The JSON document of --stats.
#pragma once

#include "emu/machine/machine.h"

namespace smpscope {

Json statistics_of(const Machine& machine);

}  // namespace smpscope
