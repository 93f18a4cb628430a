// Builds a user's program for the bundled kernel, with the host's compiler and the headers and library built in here.
#pragma once

#include <string>
#include <vector>

namespace smpscope::guest_tools {

struct CompileOptions {
    std::vector<std::string> sources;
    std::string output;  // by default, the first source's name without its extension
    std::string compiler = "g++";
    std::vector<std::string> flags;  // these come after our own, and so override them
};

// The compiler's messages go to standard error. Throws an InputError if there is no program in the end.
void compile(const CompileOptions& options);

}  // namespace smpscope::guest_tools
