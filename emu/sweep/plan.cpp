#include "emu/sweep/plan.h"

#include <algorithm>
#include <map>

#include "emu/base/text.h"

namespace smpscope {
namespace {

constexpr u64 most_points = 100'000;

// "a,b,4..6" gives a, b, 4, 5 and 6.
std::vector<std::string> alternatives_in(std::string_view list, std::string_view range_sign) {
    std::vector<std::string> values;
    for (const std::string& part : split(list, ',')) {
        const std::string item(trim(part));
        const std::size_t sign = item.find(range_sign);
        const auto is_number = [](std::string_view text) {
            return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
        };
        if (sign == std::string::npos || !is_number(item.substr(0, sign)) ||
            !is_number(item.substr(sign + range_sign.size()))) {
            values.push_back(item);
            continue;
        }
        const u64 first = parse_count(item.substr(0, sign));
        const u64 last = parse_count(item.substr(sign + range_sign.size()), first);
        if (last - first >= most_points) throw InputError("a sweep has at most {} runs", format_count(most_points));
        for (u64 step = 0; step <= last - first; ++step) values.push_back(std::to_string(first + step));
    }
    return values;
}

}  // namespace

std::vector<std::size_t> coordinates_of(std::span<const SweepAxis> axes, u64 index) {
    std::vector<std::size_t> coordinates(axes.size());
    for (std::size_t axis = axes.size(); axis-- > 0; index /= axes[axis].values.size()) {
        coordinates[axis] = index % axes[axis].values.size();
    }
    return coordinates;
}

u64 point_count(std::span<const SweepAxis> axes) {
    u64 count = 1;
    for (const SweepAxis& axis : axes) {
        count *= axis.values.size();
        if (count > most_points) throw InputError("a sweep has at most {} runs", format_count(most_points));
    }
    return count;
}

void SweepPlan::add(const RunOption& option, const std::string& value) {
    Template added{&option, value, {}};
    // A cycle limit may be spelt 1,000,000, and is not worth varying.
    const bool is_number = std::holds_alternative<RunOption::Member<u64>>(option.member) && option.name != "max-cycles";
    if ((is_number || option.name == "machine") && value.find('{') == std::string::npos) {
        std::vector<std::string> values = alternatives_in(value, value.find("..") != std::string::npos ? ".." : "-");
        const bool varies = values.size() > 1;
        added.pieces.push_back({std::move(values), varies});
    } else {
        // As in a shell, braces around no list are plain text.
        std::size_t done = 0;
        for (std::size_t close = value.find('}'); close != std::string::npos; close = value.find('}', close + 1)) {
            const std::size_t open = value.rfind('{', close);
            if (open == std::string::npos || open < done) continue;
            std::vector<std::string> values = alternatives_in(value.substr(open + 1, close - open - 1), "..");
            if (values.size() < 2) continue;
            added.pieces.push_back({{value.substr(done, open - done)}, false});
            added.pieces.push_back({std::move(values), true});
            done = close + 1;
        }
        added.pieces.push_back({{value.substr(done)}, false});
    }

    if (!option.is_list()) std::erase_if(templates_, [&](const Template& old) { return old.option == &option; });
    const auto cpus = std::ranges::find_if(templates_, [](const Template& old) { return old.option->name == "cpus"; });
    templates_.insert(cpus, std::move(added));
    // A bad value shows now, not after an hour of other runs.
    for (u64 index = point_count(axes()); index-- > 0;) static_cast<void>(options_at(index));
}

std::vector<SweepAxis> SweepPlan::axes() const {
    std::vector<SweepAxis> axes;
    std::map<std::string_view, unsigned> uses;
    for (const Template& each : templates_) {
        for (const Piece& piece : each.pieces) {
            if (!piece.is_axis) continue;
            const unsigned use = ++uses[each.option->name];
            axes.push_back(
                {std::string(each.option->name) + (use == 1 ? "" : std::to_string(use)), piece.alternatives});
        }
    }
    return axes;
}

RunOptions SweepPlan::options_at(u64 index) const {
    // From the last axis back, as coordinates_of() counts.
    std::vector<std::string> values(templates_.size());
    for (std::size_t i = templates_.size(); i-- > 0;) {
        for (auto piece = templates_[i].pieces.rbegin(); piece != templates_[i].pieces.rend(); ++piece) {
            values[i].insert(0, piece->alternatives[index % piece->alternatives.size()]);
            index /= piece->alternatives.size();
        }
    }
    RunOptions options;
    for (std::size_t i = 0; i < values.size(); ++i) options.assign(templates_[i].option->name, values[i]);
    return options;
}

std::vector<std::string> SweepPlan::words() const {
    std::vector<Template> sorted = templates_;
    std::ranges::stable_sort(sorted, {}, [](const Template& each) { return each.option->name; });
    std::vector<std::string> words;
    for (const Template& each : sorted) {
        words.push_back(fmt::format("--{}", each.option->name));
        if (!each.option->is_flag()) words.push_back(each.typed);
    }
    return words;
}

}  // namespace smpscope
