// The table of a machine file's keys, with their limits. Reading, --set and `machine show` all go through it.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "emu/config/machine_config.h"

namespace smpscope {

struct MachineField {
    std::string key;  // "l2.ways"
    std::variant<u64*, unsigned*, bool*> target;
    u64 min = 0;
    u64 max = 0;
    u64 multiple_of = 1;  // a field that counts in lines is a size, such as "32K"

    // An InputError gives the cause.
    void assign(const std::string& text) const;
    [[nodiscard]] std::string toml_value() const;
};

// The fields point into `machine`.
std::vector<MachineField> fields_of(MachineConfig& machine);

// A rule that ties fields together and is broken.
struct FieldConflict {
    std::vector<std::string> keys;
    std::string cause;
};
std::vector<FieldConflict> conflicts_of(const MachineConfig& machine);

}  // namespace smpscope
