#include "emu/trace/subjects.h"

#include <set>

#include "emu/base/error.h"
#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

// "stats" of "stats.hits".
std::string_view head_of(std::string_view pattern) { return pattern.substr(0, pattern.find_first_of(".[")); }

bool any_matches(const std::vector<std::string>& patterns, std::string_view name) {
    return std::ranges::any_of(patterns, [&](const std::string& pattern) { return matches_pattern(pattern, name); });
}

bool names_function(const std::string& pattern, std::string_view function) {
    return matches_pattern(pattern, function) || matches_pattern("*::" + pattern, function);
}

// Where the variables and fields are that the pattern names, and everything inside them.
void add_variables(std::vector<Interval>& found, const Symbols& symbols, ImageId image, const std::string& pattern) {
    for (const Symbol& variable : symbols.image(image).variables) {
        if (!matches_pattern(head_of(pattern), variable.name)) continue;
        const VirtAddr end = variable.address + variable.size;
        if (head_of(pattern) == pattern) {
            found.push_back({variable.address, end});
            continue;
        }
        for (VirtAddr address = variable.address; address < end;) {
            const Field field = *symbols.field(image, address);
            if (field.size == 0) break;
            const Interval bytes{address, address - field.offset + field.size};
            if (any_matches({pattern, pattern + ".*", pattern + "[*"}, field.name)) found.push_back(bytes);
            address = bytes.end;
        }
    }
}

bool overlaps_line(const std::vector<Interval>& ranges, u64 address) {
    const u64 base = address - offset_in_line(address);
    return std::ranges::any_of(
        ranges, [&](const Interval& range) { return range.begin <= base + (line_size - 1) && base < range.end; });
}

void check_symbol(const Catalog& catalog, const std::string& pattern) {
    std::set<std::string> names;
    std::vector<Interval> variables;
    bool found = false;
    for (std::size_t id = 0; id < catalog.symbols.size(); ++id) {
        const Image& image = catalog.symbols.image(static_cast<ImageId>(id));
        add_variables(variables, catalog.symbols, static_cast<ImageId>(id), pattern);
        for (const Symbol& function : image.functions) names.insert(function.name);
        for (const InlinedCall& call : image.inlined) names.insert(call.function);
        for (const std::string& name : names) found = found || names_function(pattern, name);
        for (const Symbol& variable : image.variables) names.insert(variable.name);
    }
    for (const std::string& type : catalog.strings) found = found || matches_pattern(head_of(pattern), type);
    if (found || !variables.empty()) return;
    const auto nearest = nearest_word(pattern, std::vector(names.begin(), names.end()));
    throw InputError("--symbol {}: the trace has no such function, variable or field{}", pattern,
                     nearest ? fmt::format("; did you mean {}?", printable(*nearest)) : "");
}

}  // namespace

void Subjects::learn_new_entries() {
    while (variables_.size() < catalog_.symbols.size()) {
        const auto image = static_cast<ImageId>(variables_.size());
        variables_.emplace_back();
        for (const std::string& pattern : selection_.symbols)
            add_variables(variables_.back(), catalog_.symbols, image, pattern);
    }
    while (types_.size() < catalog_.strings.size()) {
        const std::string& type = catalog_.strings[types_.size()];
        types_.push_back(!type.empty() && std::ranges::any_of(selection_.symbols, [&](const std::string& pattern) {
            return matches_pattern(head_of(pattern), type);
        }));
    }
    while (locks_.size() < catalog_.locks.size()) {
        const LockInfo& lock = catalog_.locks[locks_.size()];
        locks_.push_back(any_matches(selection_.locks, lock.name));
        if (locks_.back()) lock_lines_.insert(line_of(lock.physical));
    }
}

bool Subjects::has_data(ImageId program, VirtAddr address, PhysAddr physical) const {
    return overlaps_line(selection_.addresses, address) || overlaps_line(selection_.addresses, physical) ||
           overlaps_line(variables_[program], address) || overlaps_line(variables_[kernel_image], address) ||
           types_[objects_.locate(program, address, physical).type];
}

bool Subjects::has_function(const std::vector<Frame>& frames) const {
    for (const Frame& frame : frames) {
        for (const std::string& pattern : selection_.symbols) {
            if (!frame.function.empty() && names_function(pattern, frame.function)) return true;
        }
    }
    return false;
}

bool Subjects::concern(const AccessEvent& access) {
    learn_new_entries();
    const auto [code, is_new] = code_.try_emplace(access.code());
    if (is_new) code->second = has_function(catalog_.symbols.frames(access.code()));
    const VirtAddr address = access.kind == AccessKind::PageWalk ? access.physical : access.address;
    const LineAddr line = line_of(access.physical);
    if (!code->second && !lock_lines_.contains(line) && !has_data(access.program, address, access.physical))
        return false;
    touched_lines_.insert(line);
    return true;
}

bool Subjects::concern(const LockEvent& event) {
    learn_new_entries();
    const LockInfo& lock = catalog_.locks[event.lock];
    // A hold belongs to the code that began it.
    const StackId stack = event.op == LockOp::Release ? event.acquired_at : event.stack;
    return locks_[event.lock] || has_data(lock.image, lock.address, lock.physical) || concern_stack(stack);
}

bool Subjects::concern_stack(StackId stack) {
    const auto [entry, is_new] = stacks_.try_emplace(stack);
    if (is_new) entry->second = has_function(catalog_.frames(stack));
    return entry->second;
}

void check_selection(const Catalog& catalog, const Selection& selection) {
    const unsigned cpus = catalog.run.topology.cpus;
    if (selection.cpus >> (cpus - 1) > 1) {
        throw InputError("--cpu {}: the run's last CPU is {}", format_cpu_set(selection.cpus), cpus - 1);
    }
    for (const std::string& pattern : selection.symbols) check_symbol(catalog, pattern);

    std::set<std::string> names;
    for (const LockInfo& lock : catalog.locks) names.insert(lock.name);
    for (const std::string& pattern : selection.locks) {
        if (std::ranges::any_of(names, [&](const std::string& name) { return matches_pattern(pattern, name); }))
            continue;
        const std::string remedy =
            names.empty() ? "it has none" : suggest(pattern, std::vector(names.begin(), names.end()));
        throw InputError("--lock {}: the trace has no such lock; {}", pattern, printable(remedy));
    }
}

}  // namespace smpscope
