// What libFuzzer calls. scripts/fuzz runs it as `FUZZ_TARGET=NAME fuzzer CORPUS [FLAG...]`.
#include <cstdlib>
#include <filesystem>

#include "emu/base/error.h"
#include "tests/fuzz/targets.h"

namespace {

void (*run_target)(std::span<const smpscope::u8>) = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
    using namespace smpscope;
    const char* wanted = std::getenv("FUZZ_TARGET");
    const char* corpus = *count > 1 ? (*arguments)[1] : "";
    for (const fuzz::Target& target : fuzz::all_targets()) {
        if (wanted == nullptr || target.name != wanted) continue;
        run_target = target.run;
        for (std::size_t n = 0; n < target.seeds.size() && std::filesystem::is_directory(corpus); ++n)
            OutputFile(fmt::format("{}/seed-{}", corpus, n)).write(target.seeds[n]);
        return 0;
    }
    throw std::invalid_argument("usage: FUZZ_TARGET=NAME fuzzer CORPUS|INPUT [FLAG...]");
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
