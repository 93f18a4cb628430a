#include "emu/run/session.h"

#include <fcntl.h>

#include <map>
#include <utility>

#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/record/recorder.h"
#include "emu/record/trace_output.h"

namespace smpscope {
namespace {

std::map<u16, std::string> parse_port_logs(const RunOptions& options) {
    std::map<u16, std::string> paths;
    for (const std::string& log : options.port_logs) {
        at_place("--port-log " + shell_quote(log), [&] {
            const std::size_t equals = log.find('=');
            if (equals >= log.size() - 1 || log.empty()) throw InputError("must be PORT=FILE, such as 0xe9=debug.txt");
            const auto port = static_cast<u16>(parse_count(log.substr(0, equals), 0, 0xffff));
            if (!paths.emplace(port, log.substr(equals + 1)).second) throw InputError("that port has a log already");
        });
    }
    return paths;
}

}  // namespace

ByteLog::ByteLog(const std::string& path) {
    if (path != "-") file_.emplace(path);
}

void ByteLog::flush() {
    if (pending_.empty()) return;
    const std::string bytes = std::exchange(pending_, {});
    file_ ? file_->write(bytes) : print_output(bytes);
}

Session::Session(const RunOptions& options) : machine_(options) {
    const auto logs = parse_port_logs(options);
    if (!options.replay_input.empty()) replay_.emplace(options.replay_input);
    check_outputs(options.output_files(), options.input_files());
    for (const std::string& path : options.symbols) FileDescriptor(path, O_RDONLY | O_NONBLOCK).close();

    if (!options.trace.empty()) trace_ = std::make_unique<TraceOutput>(recorder(), machine_.options());
    if (!options.stats.empty()) statistics_.emplace(options.stats);
    if (!options.screen.empty()) screen_.emplace(options.screen);
    for (const auto& [port, path] : logs) machine_.tap_port(port, port_logs_.emplace_back(path).tap());
}

Session::~Session() = default;

Recorder& Session::recorder() {
    if (!recorder_) {
        recorder_ = std::make_unique<Recorder>(machine_);
        machine_.add_observer(*recorder_);
    }
    return *recorder_;
}

bool Session::run_slice(Cycle limit) {
    constexpr Cycle core_cycles_a_slice = 4'000'000;
    if (const int signal = stop_signal()) {
        machine_.end({StopReason::Requested, status_after_signal(signal),
                      fmt::format("interrupted at cycle {}", format_count(machine_.now()))});
    }
    if (replay_) limit = std::min(limit, replay_->feed(machine_));
    const bool ended =
        machine_.run_until(std::min(limit, machine_.now() + core_cycles_a_slice / machine_.options().cpus));
    for (ByteLog& log : port_logs_) log.flush();
    return ended;
}

void Session::finish() {
    for (ByteLog& log : port_logs_) log.flush();
    if (!machine_.options().save.empty()) machine_.save();
    if (statistics_) {
        statistics_->write(machine_.statistics().dump());
        statistics_->close();
    }
    if (screen_) {
        screen_->write(machine_.screen_text());
        screen_->close();
    }
}

const Ending& Session::run() {
    while (!run_slice()) continue;
    finish();
    return *machine_.ending();
}

}  // namespace smpscope
