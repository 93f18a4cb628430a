#include "emu/sweep/results.h"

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
        const Json& value = row.at(key);
        if (!is_null(value))
            at_place(key, [&] { key == "stop" || key == "lock" ? void(value.as_string()) : void(value.as_number()); });
        point.set(key, value);
    }
    point.set("replay", row.at("replay").as_string()).set("status", row.at("status").as_count());
    return point.set("message", row.at("message").as_string());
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
        if (points.try_emplace(index, point).first->second != point) {
            throw InputError("has another result for `{}`; the shards ran different guests or versions",
                             point.at("replay").as_string());
        }
    }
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
        {"lock", {"busiest\nlock", Name, Useful}},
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
    for (const auto& [index, point] : points) {
        if (point.at("status").as_count() == 0) continue;
        const std::string& message = point.at("message").as_string();
        page.blank_line();
        page.emphasis("A run failed: " + (message.empty() ? cell_text("stop", point.at("stop")) : message));
        page.table({{{"", Text}}, {{point.at("replay").as_string()}}}, 2);
    }
    return page.text();
}

}  // namespace smpscope
