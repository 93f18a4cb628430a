// Cuts a line into its fields, and says who used each.
#include <fmt/core.h>

#include "emu/analysis/lines.h"
#include "emu/analysis/ranking.h"

namespace smpscope {
namespace {

using Record = LineAnalysis::Record;

// Without types, a field ends wherever an access or a use of the line starts or stops.
ByteMask observed_starts(const Record& record, const SharedLine& sharing) {
    ByteMask starts = 0;
    const auto add_edges = [&](ByteMask bytes) { starts |= bytes ^ bytes << 1; };
    for (const UsePattern& use : sharing.uses()) {
        add_edges(use.touched.read);
        add_edges(use.touched.written);
    }
    for (const Record::Site& site : record.sites) add_edges(bytes_of(site.offset, std::max<unsigned>(site.size, 1)));
    return starts;
}

std::vector<LineField> lay_out(const Catalog& catalog, const Record& record, const SharedLine& sharing) {
    const ByteMask starts = observed_starts(record, sharing);
    std::vector<LineField> fields;
    for (unsigned offset = 0; offset < line_size; offset += fields.back().size) {
        const auto site = std::ranges::max_element(
            record.sites, {}, [&](const Record::Site& one) { return one.offset == offset ? 1 + one.transfers : 0; });
        const u8 accessed = site != record.sites.end() && site->offset == offset ? site->size : 0;
        const std::optional<Field> known = field_at(catalog, record.place + offset, {.size = accessed});
        u64 size = 1;
        if (known && known->size != 0) {
            size = known->size - known->offset;
        } else {
            const auto is_typed = [&](u64 at) {
                return field_at(catalog, record.place + at).value_or(Field{}).size != 0;
            };
            while (offset + size < line_size && (starts >> (offset + size) & 1) == 0 && !is_typed(offset + size))
                ++size;
        }
        LineField& field = fields.emplace_back();
        field.name = known ? known->name : fmt::format("{:#x}", record.place.address + offset);
        field.named = known && !known->padding;
        field.offset = offset;
        field.size = static_cast<unsigned>(std::clamp<u64>(size, 1, line_size - offset));
    }
    return fields;
}

void add_uses(LineField& field, const SharedLine& sharing) {
    u64 writes = 0;
    for (const UsePattern& use : sharing.uses()) {
        if ((use.touched.read & field.bytes()) != 0) field.readers |= use.cpus;
        if ((use.touched.written & field.bytes()) != 0) field.writers |= use.cpus;
        if (((use.touched.read | use.touched.written) & field.bytes()) != 0) field.uses += use.count;
        if ((use.touched.written & field.bytes()) != 0) writes += use.count;
    }
    for (const UsePattern& use : sharing.uses()) {
        if ((use.touched.written & field.bytes()) != 0 && 50 * use.count >= writes) field.steady_writers |= use.cpus;
    }
}

void add_sites(LineField& field, const Catalog& catalog, const Record& record) {
    for (const Record::Site& site : record.sites) {
        if (site.offset - field.offset >= field.size) continue;
        field.transfers += site.transfers;
        field.stall += site.stall;
        // The compiler may have made several instructions of one statement.
        CallPath path = author_of_access(catalog.symbols.frames(site.code));
        auto same = std::ranges::find_if(field.sites, [&](const LineSite& known) {
            return known.kind == site.kind && known.path.front().text() == path.front().text();
        });
        if (same == field.sites.end()) same = field.sites.insert(same, {std::move(path), site.kind});
        same->transfers += site.transfers;
        same->stall += site.stall;
        same->own_stall += site.own_stall;
    }
    rank_by(field.sites, [](const LineSite& site) { return std::pair(site.stall, site.transfers); });
}

std::vector<std::string> busy_names(const std::vector<LineField>& fields, ByteMask bytes) {
    std::vector<std::string> names;
    for (const LineField& field : fields) {
        if (field.busy && (field.bytes() & bytes) != 0) names.push_back(field.name);
    }
    return names;
}

Sharing verdict(u64 true_transfers, u64 false_transfers) {
    if (9 * false_transfers <= true_transfers) return Sharing::True;
    return 9 * true_transfers <= false_transfers ? Sharing::False : Sharing::Mixed;
}

void advise(LineStats& stats, const SharedLine& sharing) {
    if (stats.sharing == Sharing::True) return;
    // Of the conflicts that are about as common as any, the one that starts the line reads best.
    const u64 most = std::ranges::max(sharing.conflicts(), {}, &LineConflict::count).count;
    const LineConflict commonest = std::ranges::min(sharing.conflicts(), {}, [&](const LineConflict& conflict) {
        return std::pair(2 * conflict.count < most, std::countr_zero(conflict.used));
    });
    stats.victims = busy_names(stats.fields, commonest.used);
    stats.disturbers = busy_names(stats.fields, commonest.disturbing);
    std::erase_if(stats.disturbers,
                  [&](const std::string& name) { return std::ranges::count(stats.victims, name) != 0; });
    if (stats.victims.empty() || stats.disturbers.empty()) stats.victims = stats.disturbers = {};
}

}  // namespace

std::vector<std::string> LineStats::symbols() const {
    std::vector<std::string> names;
    for (const LineField& field : fields) {
        if (field.busy && field.named) names.push_back(field.name);
    }
    return names;
}

const LineField* LineStats::costliest_field() const {
    const auto worst = std::ranges::max_element(
        fields, {}, [](const LineField& field) { return std::pair(field.stall, field.transfers); });
    return worst == fields.end() ? nullptr : &*worst;
}

const Frame* LineStats::costliest_code() const {
    const LineField* worst = costliest_field();
    return worst == nullptr || worst->sites.empty() ? nullptr : &worst->sites.front().path.front();
}

LineStats describe_line(const Catalog& catalog, const Record& record) {
    SharedLine sharing = record.sharing;
    sharing.settle();

    LineStats stats;
    stats += record;
    stats.line = record.line;
    stats.address = record.place.address;
    stats.image = record.place.image;
    stats.cpus = record.cpus;
    stats.true_transfers = sharing.true_transfers();
    stats.false_transfers = sharing.false_transfers();
    stats.sharing = verdict(stats.true_transfers, stats.false_transfers);

    stats.fields = lay_out(catalog, record, sharing);
    for (LineField& field : stats.fields) {
        add_uses(field, sharing);
        add_sites(field, catalog, record);
    }
    const u64 most_uses = std::ranges::max_element(stats.fields, {}, &LineField::uses)->uses;
    std::erase_if(stats.fields, [](const LineField& field) { return field.uses == 0; });
    for (LineField& field : stats.fields) {
        // With many CPUs, each one's own counter is a small share of a field that all of them read.
        field.busy = 20 * field.uses >= most_uses || 100 * field.transfers >= stats.transfers;
    }
    advise(stats, sharing);
    return stats;
}

}  // namespace smpscope
