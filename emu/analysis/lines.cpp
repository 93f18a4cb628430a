#include "emu/analysis/lines.h"

#include "emu/analysis/ranking.h"

namespace smpscope {

std::string_view word_for(Sharing sharing) {
    return sharing == Sharing::True ? "true" : sharing == Sharing::False ? "false" : "mixed";
}

LineCounts& LineCounts::operator+=(const LineCounts& other) {
    transfers += other.transfers;
    hitm_local += other.hitm_local;
    hitm_remote += other.hitm_remote;
    latency += other.latency;
    stall += other.stall;
    own_stall += other.own_stall;
    return *this;
}

LineAnalysis::Record* LineAnalysis::find(LineAddr line) {
    if (last_ != nullptr && last_->line == line) return last_;
    const auto found = lines_.find(line);
    return found == lines_.end() ? nullptr : last_ = &found->second;
}

LineAnalysis::Record& LineAnalysis::add(LineAddr line) {
    if (lines_.size() >= most_lines_)
        drop_cheaper_half(lines_, &Record::latency, [&](const Record& record) { dropped_ += record; });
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

    LineCounts counts{.transfers = 1, .latency = access.latency};
    if (!catalog_.run.has_stalls) counts.stall = counts.own_stall = access.latency;
    if (access.is_hitm()) (access.is_remote() ? counts.hitm_remote : counts.hitm_local) = 1;
    record.cpus |= only(access.cpu);
    charge(record, {access.code(), static_cast<u8>(offset_in_line(access.physical)), access.size, access.kind}, counts);
    vote_on_place(record, access);
}

// A stall is reported later than its transfer, so the line's memory may have been freed in between.
void LineAnalysis::on_stall(const StallEvent& stall) {
    if (!stall.spinning) stall_by_code_[stall.code] += stall.cycles;
    Record* record = find(line_of(stall.physical));
    if (record == nullptr || record->transfers == 0) {
        const auto serial = last_retired_.find(line_of(stall.physical));
        if (serial == last_retired_.end()) return;
        record = &retired_.at(serial->second);
    }
    if (record->transfers == 0) return;
    charge(*record, {stall.code, static_cast<u8>(offset_in_line(stall.physical)), stall.size, stall.kind},
           {.stall = stall.cycles, .own_stall = stall.spinning ? 0 : stall.cycles});
}

void LineAnalysis::charge(Record& record, Record::Site site, const LineCounts& counts) {
    constexpr std::size_t most_sites = 96;
    record += counts;
    total_ += counts;
    auto known = std::ranges::find_if(record.sites, [&](const Record::Site& other) {
        return other.code == site.code && other.offset == site.offset && other.kind == site.kind;
    });
    if (known == record.sites.end()) {
        if (record.sites.size() == most_sites)
            record.sites.erase(std::ranges::min_element(record.sites, {}, &Record::Site::latency));
        known = record.sites.insert(record.sites.end(), site);
    }
    known->transfers += counts.transfers;
    known->latency += counts.latency;
    known->stall += counts.stall;
    known->own_stall += counts.own_stall;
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
        drop_cheaper_half(retired_, &Record::latency, [&](const Record& record) {
            dropped_ += record;
            if (const auto last = last_retired_.find(record.line);
                last != last_retired_.end() && !retired_.contains(last->second))
                last_retired_.erase(last);
        });
    last_retired_[line] = retirements_;
    retired_[retirements_++] = std::move(found->second);
    lines_.erase(found);
    last_ = nullptr;
}

LineReport LineAnalysis::report(std::size_t limit) const {
    std::vector<std::pair<u64, const Record*>> records;
    records.reserve(retired_.size() + lines_.size());
    for (const auto& [serial, record] : retired_) {
        if (record.transfers != 0) records.emplace_back(serial, &record);
    }
    for (const auto& [line, record] : lines_) {
        if (record.transfers != 0) records.emplace_back(retirements_, &record);
    }
    std::ranges::sort(records, {}, [](const auto& entry) {
        return std::tuple(~entry.second->stall, ~entry.second->latency, entry.second->line, entry.first);
    });

    LineReport report{{}, records.size(), total_, dropped_, {stall_by_code_.begin(), stall_by_code_.end()}};
    records.resize(std::min(limit, records.size()));
    for (const auto& [serial, record] : records) report.lines.push_back(describe_line(catalog_, *record));
    return report;
}

}  // namespace smpscope
