#include "emu/boot_script/golden.h"

#include <algorithm>
#include <filesystem>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"

namespace smpscope::boot_script {
namespace {

// Editors add and remove white space at the ends of lines and files. A guest's stray bytes are spelt out, so that the
// file is UTF-8 and reads back as it was written.
std::vector<std::string> comparable_lines(std::string_view text) {
    std::vector<std::string> lines = split(text, '\n');
    for (std::string& line : lines) {
        line.erase(line.find_last_not_of(" \t") + 1);
        std::vector<std::string> columns = split(line, '\t');
        for (std::string& column : columns) column = printable(column);
        line = join(columns, "\t");
    }
    while (!lines.empty() && lines.back().empty()) lines.pop_back();
    return lines;
}

std::optional<Failure> compare_with_golden(const std::string& path, const std::vector<std::string>& actual) {
    if (std::error_code error; !std::filesystem::exists(path, error))
        return Failure{path, "a golden transcript", "there is no such file; --update writes it"};
    const std::vector<std::string> expected = comparable_lines(read_text_file(path, u64{256} << 20));
    const auto [wanted, got] = std::ranges::mismatch(expected, actual);
    if (wanted == expected.end() && got == actual.end()) return std::nullopt;

    const auto next_lines = [](auto from, const std::vector<std::string>& lines) {
        constexpr std::ptrdiff_t shown = 3;
        return from == lines.end() ? "the end"
                                   : "these lines:\n" + join({from, std::min(shown, lines.end() - from) + from}, "\n");
    };
    return Failure{fmt::format("{}:{}", path, wanted - expected.begin() + 1), next_lines(wanted, expected),
                   next_lines(got, actual)};
}

}  // namespace

void GoldenFiles::judge(const Case& test, Verdict& verdict) {
    if (test.golden.empty() || verdict.kind() != Verdict::Kind::Passed) return;
    const std::vector<std::string> lines = comparable_lines(verdict.transcript);
    try {
        const bool may_write = updates_ && up_to_date_.insert(test.golden).second;
        std::optional<Failure> failure = compare_with_golden(test.golden, lines);
        if (!failure) return;
        if (!may_write) {
            if (updates_) failure->place += " (another case has just written it; put {cpus} or the like in its name)";
            return verdict.failures.push_back(std::move(*failure));
        }
        std::error_code ignored;  // writing then fails, and says why
        std::filesystem::create_directories(std::filesystem::path(test.golden).parent_path(), ignored);
        write_file(test.golden, join(lines, "\n") + '\n');
        verdict.has_updated_golden = true;
    } catch (const InputError& error) {
        verdict.error = error.what();
    }
}

}  // namespace smpscope::boot_script
