// The findings that a user has judged and does not want to hear of again. docs/debugging.md gives the file's format.
#pragma once

#include "emu/base/toml.h"
#include "emu/diagnose/finding.h"

namespace smpscope {

class Suppressions {
public:
    void add(const TomlNode& document);

    // Notes the use of the entry that covers the finding.
    [[nodiscard]] bool covers(const Finding& finding);
    // Where the entries are that have covered nothing: "my.toml:7".
    [[nodiscard]] std::vector<std::string> unused() const;

private:
    // Patterns with * and ?. An empty one matches everything.
    struct Entry {
        std::string place;
        std::string kind, name, function, file;
        bool is_used = false;
    };

    std::vector<Entry> entries_;
};

}  // namespace smpscope
