#include "tests/emu/view/runs.h"

#include <map>

#include "emu/run/session.h"
#include "tests/emu/base/scratch.h"

namespace smpscope::view {

RunOptions options_of(unsigned cpus, const std::string& command) {
    RunOptions options;
    options.cpus = cpus;
    options.memory = 32 << 20;
    options.exec = {command};
    return options;
}

const std::string& trace_of(unsigned cpus, const std::string& command) {
    static const Scratch folder;
    static std::map<std::pair<unsigned, std::string>, std::string> paths;
    std::string& path = paths[{cpus, command}];
    if (path.empty()) {
        RunOptions options = options_of(cpus, command);
        path = options.trace = folder.path(std::to_string(paths.size()) + ".trace");
        Session(options).run();
    }
    return path;
}

const Label* find_label(const Viewer& viewer, std::string_view start) {
    for (const Label& label : viewer.canvas().labels()) {
        if (label.text.starts_with(start)) return &label;
    }
    return nullptr;
}

}  // namespace smpscope::view
