// What libFuzzer calls. scripts/fuzz runs it as `fuzzer TARGET CORPUS [FLAG...]`.
#include <algorithm>
#include <filesystem>

#include "emu/base/error.h"
#include "tests/fuzz/targets.h"

namespace {

void (*run_target)(std::span<const smpscope::u8>) = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
    using namespace smpscope;
    char** words = *arguments;
    for (const fuzz::Target& target : fuzz::all_targets()) {
        if (*count < 3 || target.name != words[1]) continue;
        run_target = target.run;
        for (std::size_t n = 0; n < target.seeds.size() && std::filesystem::is_directory(words[2]); ++n)
            OutputFile(fmt::format("{}/seed-{}", words[2], n)).write(target.seeds[n]);
        std::rotate(words + 1, words + 2, words + *count);
        --*count;
        return 0;
    }
    throw std::invalid_argument("usage: fuzzer TARGET CORPUS|INPUT [FLAG...]");
}

extern "C" int LLVMFuzzerTestOneInput(const smpscope::u8* data, std::size_t size) {
    try {
        run_target({data, size});
    } catch (const smpscope::InputError&) {
        return 0;
    }
    return 0;
}
// NOLINTEND(readability-identifier-naming)
