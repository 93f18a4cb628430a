#include "emu/analysis/lines.h"

#include "emu/analysis/ranking.h"

namespace smpscope {
namespace {

void charge_site(std::vector<LineAnalysis::Record::Site>& sites, const AccessEvent& access) {
    constexpr std::size_t most_sites = 96;
    const auto offset = static_cast<u8>(offset_in_line(access.physical));
    auto site = std::ranges::find_if(sites, [&](const auto& known) {
        return known.code == access.code() && known.offset == offset && known.kind == access.kind;
    });
    if (site == sites.end()) {
        if (sites.size() == most_sites)
            sites.erase(std::ranges::min_element(sites, {}, &LineAnalysis::Record::Site::stall));
        site = sites.insert(sites.end(), {access.code(), offset, access.size, access.kind});
    }
    ++site->transfers;
    site->stall += access.latency;
}

}  // namespace

std::string_view word_for(Sharing sharing) {
    return sharing == Sharing::True ? "true" : sharing == Sharing::False ? "false" : "mixed";
}

LineCounts& LineCounts::operator+=(const LineCounts& other) {
    transfers += other.transfers;
    hitm_local += other.hitm_local;
    hitm_remote += other.hitm_remote;
    stall += other.stall;
    return *this;
}

LineAnalysis::Record* LineAnalysis::find(LineAddr line) {
    if (last_ != nullptr && last_->line == line) return last_;
    const auto found = lines_.find(line);
    return found == lines_.end() ? nullptr : last_ = &found->second;
}

LineAnalysis::Record& LineAnalysis::add(LineAddr line) {
    if (lines_.size() >= most_lines_)
        drop_cheaper_half(lines_, &Record::stall, [&](const Record& record) { dropped_ += record; });
    last_ = &lines_[line];
    last_->line = line;
    return *last_;
}

// Most lines never leave their core, so a line gets a record only when another core first asks for it.
void LineAnalysis::on_release(const LineRelease& release) {
    Record* record = find(release.line);
    if (record == nullptr && release.cause != ReleaseCause::PeerRead && release.cause != ReleaseCause::PeerWrite)
        return;
    (record != nullptr ? *record : add(release.line)).sharing.on_release(release);
}

void LineAnalysis::on_access(const AccessEvent& access) {
    if (!access.is_transaction()) return;
    Record* found = find(line_of(access.physical));
    if (found == nullptr && !access.is_hitm()) return;
    Record& record = found != nullptr ? *found : add(line_of(access.physical));
    if (!record.sharing.on_transaction(access)) return;

    LineCounts counts{.transfers = 1, .stall = access.latency};
    if (access.is_hitm()) (access.is_remote() ? counts.hitm_remote : counts.hitm_local) = 1;
    record += counts;
    total_ += counts;
    record.cpus |= only(access.cpu);
    charge_site(record.sites, access);
    vote_on_place(record, access);
}

// Boyer and Moore's majority vote.
void LineAnalysis::vote_on_place(Record& record, const AccessEvent& access) const {
    const VirtAddr address = access.kind == AccessKind::PageWalk ? access.physical : access.address;
    DataAddress place = objects_.locate(access.code().image, address, access.physical);
    place.address -= offset_in_line(access.physical);
    if (record.place_votes == 0) record.place = place;
    record.place_votes = record.place == place ? record.place_votes + 1 : record.place_votes - 1;
}

void LineAnalysis::on_object(const ObjectEvent& event) {
    objects_.update(event);
    const u64 size = std::min<u64>(event.size, 4 << 20);  // the largest page
    for (u64 offset = 0; offset < size; offset += line_size) retire(line_of(event.physical + offset));
}

// What the memory holds next must not be taken for the object or the program that it held.
void LineAnalysis::retire(LineAddr line) {
    const auto found = lines_.find(line);
    if (found == lines_.end()) return;
    const DataAddress& place = found->second.place;
    if (place.type == 0 && place.image == kernel_image) return;
    if (retired_.size() >= most_lines_ / 4)
        drop_cheaper_half(retired_, &Record::stall, [&](const Record& record) { dropped_ += record; });
    retired_[retirements_++] = std::move(found->second);
    lines_.erase(found);
    last_ = nullptr;
}

LineReport LineAnalysis::report(std::size_t limit) const {
    std::vector<std::pair<u64, const Record*>> records;
    records.reserve(retired_.size() + lines_.size());
    for (const auto& [serial, record] : retired_) records.emplace_back(serial, &record);
    for (const auto& [line, record] : lines_) {
        if (record.transfers != 0) records.emplace_back(retirements_, &record);
    }
    std::ranges::sort(records, {}, [](const auto& entry) {
        return std::tuple(~entry.second->stall, entry.second->line, entry.first);
    });

    LineReport report{{}, records.size(), total_, dropped_};
    records.resize(std::min(limit, records.size()));
    for (const auto& [serial, record] : records) report.lines.push_back(describe_line(catalog_, *record));
    return report;
}

}  // namespace smpscope
