// One check of a script that did not hold.
#pragma once

#include <string>

namespace smpscope::boot_script {

// The texts may hold whatever the guest printed.
struct Failure {
    std::string place;  // "my.toml:7"
    std::string expected;
    std::string actual;
};

}  // namespace smpscope::boot_script
