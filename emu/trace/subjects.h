// Decides whether an event concerns one of the symbols, addresses or locks of a Selection.
#pragma once

#include <map>
#include <unordered_set>

#include "emu/trace/objects.h"
#include "emu/trace/selection.h"

namespace smpscope {

class Subjects {
public:
    Subjects(const Catalog& catalog, const Selection& selection) : catalog_(catalog), selection_(selection) {}

    void update(const ObjectEvent& event) { objects_.update(event); }

    [[nodiscard]] bool concern(const AccessEvent& access);
    [[nodiscard]] bool concern(const LockEvent& event);
    [[nodiscard]] bool concern_stack(StackId stack);
    // Whether the line holds a chosen lock, or a chosen access has touched it.
    [[nodiscard]] bool concern_line(LineAddr line) const {
        return touched_lines_.contains(line) || lock_lines_.contains(line);
    }

private:
    void learn_new_entries();
    [[nodiscard]] bool has_data(ImageId program, VirtAddr address, PhysAddr physical) const;
    [[nodiscard]] bool has_function(const std::vector<Frame>& frames) const;

    const Catalog& catalog_;
    const Selection& selection_;
    ObjectMap objects_;
    std::vector<std::vector<Interval>> variables_;  // by image
    std::vector<bool> types_;                       // by StringId
    std::vector<bool> locks_;
    std::map<CodeAddress, bool> code_;
    std::map<StackId, bool> stacks_;
    std::unordered_set<LineAddr> lock_lines_;
    std::unordered_set<LineAddr> touched_lines_;
};

// Throws, with the nearest name, for a CPU, symbol or lock that a complete catalog does not have.
void check_selection(const Catalog& catalog, const Selection& selection);

}  // namespace smpscope
