#include "emu/validate/bare_programs.h"

#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <sstream>

#include "emu/base/file.h"
#include "emu/machine/machine.h"
#include "emu/validate/guest_code.h"

namespace smpscope::validate {
namespace {

// A machine takes its kernel from a file. The file's name reaches the guest, so it is always the same.
class TemporaryKernel {
public:
    explicit TemporaryKernel(std::span<const u8> bytes) {
        std::error_code error;
        folder_ = std::filesystem::temp_directory_path(error) / "smpscope-XXXXXX";
        if (error || !mkdtemp(folder_.data())) throw InputError("cannot make a temporary folder: check TMPDIR");
        write_file(path(), {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
    }
    TemporaryKernel(const TemporaryKernel&) = delete;
    TemporaryKernel& operator=(const TemporaryKernel&) = delete;
    ~TemporaryKernel() {
        unlink(path().c_str());
        rmdir(folder_.c_str());
    }

    [[nodiscard]] std::string path() const { return folder_ + "/kernel"; }

private:
    std::string folder_;
};

std::unique_ptr<Machine> machine_with(std::span<const u8> kernel, RunOptions options) {
    const TemporaryKernel file(kernel);
    options.kernel = file.path();
    return std::make_unique<Machine>(std::move(options));
}

std::istringstream output_of(std::span<const u8> kernel, const RunOptions& options) {
    const auto machine = machine_with(kernel, options);
    const Ending& ending = machine->run();
    if (ending.reason != StopReason::ExitPort) throw std::logic_error("a built-in program failed: " + ending.message);
    return std::istringstream(machine->console());
}

}  // namespace

std::vector<LitmusResult> run_litmus_tests(RunOptions options, unsigned seeds, unsigned tries) {
    options.cpus = 4;
    options.append = fmt::format("tries={}", tries);
    std::vector<LitmusResult> results;
    for (options.seed = 0; options.seed < seeds; ++options.seed) {
        std::istringstream lines = output_of(litmus_kernel(), options);
        std::string name, verdict;
        u64 seen = 0;
        for (std::size_t test = 0; lines >> name >> verdict >> seen; ++test) {
            if (test == results.size()) results.push_back({name, verdict == "allowed"});
            results[test].seen += seen;
        }
    }
    return results;
}

SystemCosts measure_system_costs(const RunOptions& options) {
    std::istringstream lines = output_of(system_costs_kernel(), options);
    std::map<std::string, double> cycles;
    for (std::string name; lines >> name;) lines >> cycles[name];
    return {cycles.at("int"),         cycles.at("sysenter"),     cycles.at("split-lock"),
            cycles.at("device-read"), cycles.at("device-write"), cycles.at("ipi")};
}

}  // namespace smpscope::validate
