// The text for an instruction or a stack. A trace repeats few of them many times, so each is worked out once.
#pragma once

#include <map>

#include "emu/symbols/disassembler.h"
#include "emu/trace/objects.h"

namespace smpscope {

class CodeNames {
public:
    struct Entry {
        std::string place;        // "kalloc (kalloc.cpp:41)"
        std::string instruction;  // empty if the trace lacks the code
    };

    explicit CodeNames(const Catalog& catalog) : catalog_(catalog) {}

    const Entry& instruction(CodeAddress code);
    // The first frame outside the lock's own code.
    const std::string& caller(StackId stack);

private:
    const Catalog& catalog_;
    Disassembler narrow_{32};
    Disassembler wide_{64};
    std::map<CodeAddress, Entry> instructions_;
    std::map<StackId, std::string> callers_;
};

// The name of the data that an access is for; empty if it has none, or if the access is for code or a page table.
[[nodiscard]] std::string data_name(const Catalog& catalog, const ObjectMap& objects, const AccessEvent& access);

}  // namespace smpscope
