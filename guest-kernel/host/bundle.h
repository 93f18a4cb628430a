// The bundled guest, as it is built into the program: the kernel, its disk, and what is needed to explain them.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace smpscope::bundle {

struct File {
    std::string name;
    std::vector<std::uint8_t> bytes;
};

// A Multiboot ELF with DWARF and markers.
std::span<const std::uint8_t> kernel();

// The user programs' ELFs, with DWARF. A process bears the name of the program that it runs.
std::vector<File> programs();

// The disk image: the programs and `extra` in the root directory. An extra file takes the last part of its name, and
// replaces a bundled program of that name. Throws std::runtime_error if the files cannot go on a disk.
std::vector<std::uint8_t> disk(std::span<const File> extra, std::vector<File> bundled = programs());

// The source of the kernel and the programs, under the paths that their DWARF uses: "guest-kernel/fs/pipe.cpp".
std::vector<File> sources();

// What it takes, beside the headers in sources(), to build a program: libuser.a, user.ld, compile.flags, link.flags.
std::vector<File> toolkit();

}  // namespace smpscope::bundle
