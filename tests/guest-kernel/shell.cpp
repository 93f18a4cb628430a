#include "tests/guest-kernel/shell.h"

#include <doctest/doctest.h>
#include <fmt/core.h>
#include <sys/wait.h>

#include <cstdio>
#include <cstdlib>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"

namespace smpscope::guest_test {

Words operator+(Words left, const Words& right) {
    left.insert(left.end(), right.begin(), right.end());
    return left;
}

bool full_matrix() { return std::getenv("SMPSCOPE_FULL_MATRIX") != nullptr; }

double Result::number_after(std::string_view label) const {
    const std::size_t position = text.find(label);
    REQUIRE_MESSAGE(position != std::string::npos, "no '", std::string(label), "' in:\n", text);
    return std::stod(text.substr(position + label.size()));
}

unsigned Result::count(std::string_view part) const {
    unsigned found = 0;
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at + part.size())) ++found;
    return found;
}

Result run_shell(const std::string& line) {
    FILE* output = popen(fmt::format("({}) </dev/null 2>&1", line).c_str(), "r");
    REQUIRE(output != nullptr);
    Result result;
    for (int byte = 0; (byte = std::fgetc(output)) != EOF;) result.text += static_cast<char>(byte);
    const int status = pclose(output);
    result.status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    return result;
}

Result smpscope(const Words& arguments) {
    std::string line = shell_quote(SMPSCOPE_BINARY_DIR "/smpscope");
    for (const std::string& word : arguments) line += " " + shell_quote(word);
    return run_shell(line);
}

Result run_guest(unsigned cpus, const Words& commands, const Words& options) {
    Words arguments = Words{"run", "--cpus", std::to_string(cpus), "--max-cycles", "5000000000"} + options;
    for (const std::string& command : commands) arguments = arguments + Words{"--exec", command};
    return smpscope(arguments);
}

Result run_on_qemu(unsigned cpus, const Words& commands, const std::string& boot_options) {
    // Turning the UART's FIFO on drops what came before it, which the leading spaces are there to be.
    const std::string input = "                " + join(commands + Words{"poweroff\n"}, "\n");
    // With a socket for each CPU the kernel reads the MP table, if there is one; three in one socket make it read ACPI.
    // One host thread for all CPUs: a spinlock crawls when the host deschedules the thread that holds it.
    Result result = run_shell(
        fmt::format("cd {0} && printf %s {1} | timeout -s KILL 120 qemu-system-i386 -nic none -display none -no-reboot "
                    "-serial stdio -accel tcg,thread=single -smp {2},sockets={4} -device isa-debug-exit,iobase=0xf4 "
                    "-kernel kernel.elf -append {3} -drive file=disk.img,format=raw,snapshot=on",
                    shell_quote(SMPSCOPE_BINARY_DIR "/guest-kernel"), shell_quote(input), cpus,
                    shell_quote(boot_options), cpus == 3 ? 1 : cpus));
    result.status = result.status % 2 == 1 ? result.status / 2 : -1;
    return result;
}

Json read_json(const std::string& path) { return Json::parse(read_text_file(path)); }

Json lock_report(const std::string& trace, std::string_view name) {
    const Result report = smpscope({"report", "locks", trace, "--json", "--whole", "--lock", std::string(name)});
    REQUIRE_MESSAGE(report.status == 0, report.text);
    const Json document = Json::parse(report.text);
    REQUIRE_MESSAGE(document.at("locks").items().size() == 1, report.text);
    return document.at("locks").items()[0];
}

}  // namespace smpscope::guest_test
