#include "emu/analysis/advice.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/analysis/line_names.h"
#include "emu/trace/selection.h"

namespace smpscope {
namespace {

bool is_users_code(const LineSite& site) {
    return std::ranges::any_of(
        site.path, [](const Frame& frame) { return frame.file != nullptr && !frame.file->path.starts_with("/usr/"); });
}

std::string cpus_named(CpuSet cpus) { return (std::has_single_bit(cpus) ? "CPU " : "CPUs ") + format_cpu_set(cpus); }

// Bytes without a name may be the insides of one object, such as a library's mutex.
std::string advice_on_false_sharing(const LineStats& line) {
    if (line.victims.empty()) return "The CPUs use different bytes of one field or object.";
    bool is_named = true;
    bool has_users_code = false;
    for (const LineField& field : line.fields) {
        if (std::ranges::count(line.victims, field.name) + std::ranges::count(line.disturbers, field.name) == 0)
            continue;
        is_named &= field.named && field.name.find("+0x") == std::string::npos;
        has_users_code |= std::ranges::any_of(field.sites, is_users_code);
    }
    const std::string victims = list_in_words(line.victims);
    const std::string disturbers = list_in_words(line.disturbers);
    if (is_named) return fmt::format("Separate {} from {}, with alignas(64) for example.", victims, disturbers);
    if (has_users_code)
        return fmt::format("If the bytes at {} and those at {} are different variables, give them a line each.",
                           victims, disturbers);
    return "The CPUs use different bytes, but without names and source smpscope cannot tell whether those can be moved "
           "apart.";
}

// As in a histogram that all CPUs count in: the fields that disturb each other are written by the same CPUs.
bool has_common_writers(const LineStats& line) {
    const auto writers_of = [&](const std::vector<std::string>& names) {
        CpuSet writers = 0;
        for (const LineField& field : line.fields)
            if (std::ranges::count(names, field.name) != 0) writers |= field.steady_writers;
        return writers;
    };
    return std::popcount(writers_of(line.victims) & writers_of(line.disturbers)) > 1;
}

// A counter is updated by everyone and read by nobody meanwhile. A lock or a flag has loads or plain stores beside.
bool looks_like_counter(const LineField& field) {
    const auto stall_by = [&](AccessKind kind) {
        Cycle sum = 0;
        for (const LineSite& site : field.sites) sum += site.kind == kind ? site.stall : 0;
        return sum;
    };
    const auto transfers_by_others = std::ranges::count_if(field.sites, [&](const LineSite& site) {
        return site.kind != AccessKind::Atomic && 20 * site.transfers >= field.transfers;
    });
    return std::popcount(field.steady_writers) > 1 && stall_by(AccessKind::Atomic) != 0 && transfers_by_others == 0;
}

std::string advice_on_true_sharing(const LineStats& line) {
    std::vector<const LineField*> written;
    for (const LineField& field : line.fields)
        if (field.busy && field.steady_writers != 0) written.push_back(&field);
    if (written.empty()) return "";

    // The two ends of a ring read each other's index, which is true sharing, and yet they gain from a line each.
    for (const LineField* one : written) {
        for (const LineField* other : written) {
            if (one >= other || (one->steady_writers & other->steady_writers) != 0) continue;
            return fmt::format(
                "{} is written by {}, and {} by {}. They also read each other's bytes, so a line for each would save "
                "some of this, but not all.",
                one->name, cpus_named(one->steady_writers), other->name, cpus_named(other->steady_writers));
        }
    }
    const LineField& field = **std::ranges::max_element(written, {}, &LineField::stall);
    if (std::has_single_bit(field.steady_writers))
        return fmt::format("{} writes {}, and each write makes the readers fetch the line again.",
                           cpus_named(field.steady_writers), field.name);
    std::string advice = fmt::format("{} CPUs write the same bytes.", std::popcount(field.steady_writers));
    if (looks_like_counter(field))
        advice += " If it only counts, give each CPU a count of its own, and add them up when the sum is needed.";
    return advice;
}

}  // namespace

bool is_cured_by_padding(const LineStats& line) {
    return line.sharing == Sharing::False || (line.false_transfers > line.true_transfers && !has_common_writers(line));
}

std::string advice_for(const LineStats& line) {
    if (is_cured_by_padding(line)) return advice_on_false_sharing(line);
    if (line.sharing == Sharing::Mixed && has_common_writers(line))
        return advice_on_true_sharing(line) +
               " They write several fields of the line, so a line for each field would still move.";
    if (line.sharing == Sharing::Mixed && !line.victims.empty())
        return "Some of that is false sharing. " + advice_on_false_sharing(line);
    return advice_on_true_sharing(line);
}

}  // namespace smpscope
