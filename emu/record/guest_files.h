// The executables that a guest is known to be made of, gathered from the options of a run.
#pragma once

#include <span>
#include <vector>

#include "emu/config/run_options.h"
#include "emu/record/lock_profile.h"
#include "emu/symbols/elf.h"

namespace smpscope {

class Machine;

// A program that may come to run. Most never do, so its DWARF is read only when asked for.
struct KnownProgram {
    Image image;
    std::vector<u8> file;
    SourceFinder find_source;
    std::string path;  // empty if the file is built in

    // `problem` gets the reason why there is none, if the file says that there should be.
    [[nodiscard]] Image with_debug_info(std::string* problem = nullptr) const;
};

struct GuestFiles {
    Image kernel;  // empty if there are no symbols for it
    std::vector<KnownProgram> programs;
    LockProfile profile;
    std::string region;  // the function of --region; its first instruction has a marker of the kind RegionBegin
    bool discovers_locks = true;
    std::vector<std::string> warnings;  // about debug information
};

// A --symbols file is the kernel's if it has the entry point of the file that the machine booted,
// if it is a list of symbols, or if nothing else gives the kernel symbols; otherwise a program's.
[[nodiscard]] GuestFiles load_guest_files(const Machine& machine);

}  // namespace smpscope
