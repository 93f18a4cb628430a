#include "emu/sweep/results.h"

#include <set>

#include "emu/base/text.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/sweep/measurement.h"

namespace smpscope {
namespace {

std::vector<std::string> strings_of(const Json& list) {
    std::vector<std::string> strings;
    for (const Json& item : list.items()) strings.push_back(item.as_string());
    return strings;
}

// The point, with its place on each axis in front.
Json labelled(const SweepResults& results, u64 index) {
    Json row = Json::object({{"index", index}});
    const std::vector<std::size_t> at = coordinates_of(results.axes, index);
    for (std::size_t axis = 0; axis < at.size(); ++axis)
        row.set(results.axes[axis].name, results.axes[axis].values[at[axis]]);
    for (const auto& [key, value] : results.points.at(index).members()) row.set(key, value);
    return row;
}

Json checked_point(const Json& row) {
    Json point = Json::object();
    for (const std::string& key : result_keys()) {
        const Json value = key == "operations" && row.find(key) == nullptr ? Json() : row.at(key);
        if (!is_null(value))
            at_place(key, [&] { key == "stop" || key == "lock" ? void(value.as_string()) : void(value.as_number()); });
        point.set(key, value);
    }
    point.set("replay", row.at("replay").as_string()).set("status", row.at("status").as_count());
    point.set("message", row.at("message").as_string());
    if (const Json* locks = row.find("locks")) {
        for (const Json& lock : locks->items()) {
            static_cast<void>(lock.at("lock").as_string());
            for (const std::string& key : lock_keys()) static_cast<void>(lock.at(key).as_number());
        }
        point.set("measured_region", row.at("measured_region") == Json(true)).set("locks", *locks);
    }
    return point;
}

// Two shards may have followed different locks.
Json without_followed_lock(Json point) {
    if (point.find("locks") == nullptr) return point;
    for (const std::string& key : lock_keys()) point.set(key, Json());
    return point.set("lock", Json());
}

std::string cell_text(const std::string& key, const Json& value) {
    if (is_null(value)) return "-";
    if (const auto* text = std::get_if<std::string>(&value.value())) return *text;
    if (key == "transfers_per_acquisition") return fmt::format("{:.1f}", value.as_number());
    return key == "fairness" ? fmt::format("{:.2f}", value.as_number()) : brief(value.as_number());
}

}  // namespace

void SweepResults::merge(const SweepResults& other) {
    if (other.options != options || other.axes != axes) {
        throw InputError("belongs to another sweep: it has `{}`, and the first file `{}`", join(other.options, " "),
                         join(options, " "));
    }
    for (const auto& [index, point] : other.points) {
        if (without_followed_lock(points.try_emplace(index, point).first->second) != without_followed_lock(point)) {
            throw InputError("has another result for `{}`; the shards ran different guests or versions",
                             point.at("replay").as_string());
        }
    }
}

void SweepResults::follow_one_lock() {
    std::map<std::string, std::pair<double, double>> totals;
    for (const auto& [index, point] : points) {
        if (point.find("locks") == nullptr) continue;
        for (const Json& lock : point.at("locks").items()) {
            auto& [waiting, acquisitions] = totals[lock.at("lock").as_string()];
            waiting += lock.at("wait_total").as_number();
            acquisitions += lock.at("acquisitions").as_number();
        }
    }
    const auto chosen = std::ranges::max_element(totals, {}, [](const auto& entry) { return entry.second; });
    for (auto& [index, point] : points) {
        if (point.find("locks") == nullptr) continue;
        point = without_followed_lock(point);
        const Json locks = point.at("locks");
        const auto own = std::ranges::find_if(
            locks.items(), [&](const Json& lock) { return lock.at("lock").as_string() == chosen->first; });
        if (own != locks.items().end())
            for (const auto& [key, value] : own->members()) point.set(key, value);
        if (!is_null(point.at("operations")))
            point.set("throughput",
                      rounded_json(1e6 * ratio(point.at("operations").as_number(), point.at("cycles").as_number())));
    }
}

std::string SweepResults::lock_name() const {
    std::set<std::string> names;
    for (const auto& [index, point] : points)
        if (!is_null(point.at("lock"))) names.insert(point.at("lock").as_string());
    return names.size() > 1 ? "several locks" : names.empty() ? "" : *names.begin();
}

std::string SweepResults::caption() const {
    std::size_t measured = 0;
    std::size_t in_region = 0;
    for (const auto& [index, point] : points) {
        measured += is_null(point.at("cycles")) ? 0 : 1;
        in_region += point.find("measured_region") != nullptr && point.at("measured_region") == Json(true) ? 1 : 0;
    }
    if (measured == 0) return "";
    std::string text = in_region == measured ? "Each run is measured in its measured region."
                       : in_region == 0      ? "Each run is measured from its first command to its end."
                                             : "Only some runs have a measured region; --whole measures all alike.";
    const bool has_acquisitions = std::ranges::any_of(points, [](const auto& point) {
        return is_null(point.second.at("operations")) && !is_null(point.second.at("throughput"));
    });
    if (has("operations"))
        text += has_acquisitions
                    ? " Throughput is the guest's own operations where it counts them, and otherwise acquisitions."
                    : " Throughput is the guest's own operations.";
    if (!has("operations") && has_acquisitions) text += " Throughput is acquisitions of the lock.";
    return text;
}

bool SweepResults::has(std::string_view key) const {
    return std::ranges::any_of(points, [&](const auto& point) { return !is_null(point.second.at(key)); });
}

Json SweepResults::to_json() const {
    const auto axis_json = [](const SweepAxis& axis) {
        return Json::object({{"name", axis.name}, {"values", strings_json(axis.values)}});
    };
    return Json::object({{"format", 1},
                         {"report", "sweep"},
                         {"options", strings_json(options)},
                         {"axes", list_json(axes, axis_json)},
                         {"runs", list_json(points, [&](const auto& point) { return labelled(*this, point.first); })}});
}

SweepResults SweepResults::from_json(const Json& document) {
    if (document.find("axes") == nullptr) throw InputError("not the --json of a sweep");
    if (const u64 format = document.at("format").as_count(); format != 1)
        throw InputError("has format {}, and this smpscope reads 1", format);
    SweepResults results;
    results.options = strings_of(document.at("options"));
    for (const Json& axis : document.at("axes").items())
        results.axes.push_back({axis.at("name").as_string(), strings_of(axis.at("values"))});
    const u64 count = point_count(results.axes);
    for (const Json& row : document.at("runs").items()) {
        const u64 index = row.at("index").as_count();
        if (index >= count) throw InputError("has a run {} in a sweep of {}", index, count);
        results.points[index] = checked_point(row);
    }
    return results;
}

std::string SweepResults::to_csv() const {
    std::vector<std::string> keys;
    keys.reserve(axes.size() + result_keys().size());
    for (const SweepAxis& axis : axes) keys.push_back(axis.name);
    keys.insert(keys.end(), result_keys().begin(), result_keys().end());
    return csv_table(to_json().at("runs"), keys);
}

std::string SweepResults::to_text(PageStyle style) const {
    using enum Column::Kind;
    using enum Column::Need;
    std::vector<std::pair<std::string, Column>> columns;
    columns.reserve(axes.size());
    for (const SweepAxis& axis : axes)
        columns.emplace_back(axis.name, Column{axis.name, axis.name == "cpus" ? Number : Name});
    const std::vector<std::pair<std::string, Column>> figures{
        {"cycles", {"cycles"}},
        {"metric", {"metric"}},
        {"lock", {"lock", Name}},
        {"acquisitions", {"acquired", Number, Extra}},
        {"throughput", {"per million\ncycles"}},
        {"wait_mean", {"wait\nmean", Number, Useful}},
        {"transfers_per_acquisition", {"xfers\n/acq", Number, Useful}},
        {"fairness", {"fair-\nness", Number, Extra}},
        {"hitm", {"HITM", Number, Extra}}};
    std::ranges::copy_if(figures, std::back_inserter(columns), [&](const auto& figure) { return has(figure.first); });

    Table table;
    for (const auto& [key, column] : columns) table.columns.push_back(column);
    for (const auto& [index, point] : points) {
        const Json row = labelled(*this, index);
        table.rows.emplace_back();
        for (const auto& [key, column] : columns) table.rows.back().push_back(cell_text(key, row.at(key)));
    }
    Page page(style);
    page.table(std::move(table));
    if (!caption().empty()) page.note(caption());
    for (const auto& [index, point] : points) {
        const std::string& message = point.at("message").as_string();
        const bool has_failed = point.at("status").as_count() != 0;
        if (!has_failed && (message.empty() || point.at("stop") == Json("reset"))) continue;
        page.blank_line();
        page.emphasis((has_failed ? "A run failed: " : "Warning: ") +
                      (message.empty() ? cell_text("stop", point.at("stop")) : message));
        page.table({{{"", Text}}, {{point.at("replay").as_string()}}}, 2);
    }
    return page.text();
}

}  // namespace smpscope
