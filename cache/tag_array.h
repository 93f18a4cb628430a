// The sets and ways of one cache. `Way` is what the cache keeps beside each tag: it has a `last_use`, and all zero
// bytes are a valid value of it.
#pragma once

#include <cstring>

#include "cache/config.h"
#include "cache/zeroed_array.h"

namespace smpscope {

template <class Way>
class TagArray {
public:
    explicit TagArray(const CacheGeometry& geometry)
        : associativity_(geometry.ways),
          stride_((geometry.ways + lanes - 1) / lanes * lanes),
          sets_(static_cast<u32>(geometry.size / line_size / geometry.ways)),
          tags_(std::size_t{sets_} * stride_),
          ways_(std::size_t{sets_} * stride_) {}

    // Compares all ways, four at a time, as the host could not predict where a search would stop.
    [[nodiscard]] Way* find(LineAddr line) const {
        const u32 first = first_way(line);
        Lanes numbers{1, 2, 3, 4};
        Lanes matches{};
        for (u32 way = 0; way < stride_; way += lanes, numbers += lanes) {
            Lanes tags;
            std::memcpy(&tags, &tags_[first + way], sizeof tags);
            matches |= tags == tag_of(line) ? numbers : 0;
        }
        const u32 found = matches[0] | matches[1] | matches[2] | matches[3];
        return found != 0 ? &ways_[first + found - 1] : nullptr;
    }

    // The way of the line's set to fill next: an empty one, or else the one with the lowest `rank`.
    template <class Rank>
    [[nodiscard]] Way& victim(LineAddr line, Rank rank) const {
        const u32 first = first_way(line);
        u32 best = first;
        u64 best_rank = ~u64{0};
        for (u32 way = first; way < first + associativity_; ++way) {
            const u64 way_rank = tags_[way] == empty ? 0 : rank(ways_[way]) + 1;
            best = way_rank < best_rank ? way : best;
            best_rank = way_rank < best_rank ? way_rank : best_rank;
        }
        return ways_[best];
    }
    [[nodiscard]] Way& least_recently_used(LineAddr line) const {
        return victim(line, [](const Way& way) { return way.last_use; });
    }

    [[nodiscard]] bool holds_line(const Way& way) const { return tags_[index_of(way)] != empty; }
    [[nodiscard]] LineAddr line_in(const Way& way) const { return LineAddr{tags_[index_of(way)] - 1}; }

    void fill(Way& way, LineAddr line, Tick now) {
        tags_[index_of(way)] = tag_of(line);
        way = Way{};
        way.last_use = now;
    }
    void erase(Way& way) { tags_[index_of(way)] = empty; }

    template <class Visit>
    void for_each(Visit visit) const {
        for (std::size_t way = 0; way < tags_.size(); ++way) {
            if (tags_[way] != empty) visit(line_in(ways_[way]), ways_[way]);
        }
    }

    // For a snapshot. fill_at() answers null unless the way is a free one of the line's set.
    [[nodiscard]] std::size_t index_of(const Way& way) const { return static_cast<std::size_t>(&way - ways_.data()); }
    Way* fill_at(std::size_t index, LineAddr line) {
        const bool fits =
            static_cast<u64>(line) < (u64{1} << 32) / line_size && index - first_way(line) < associativity_;
        if (!fits || tags_[index] != empty || find(line)) return nullptr;
        fill(ways_[index], line, 0);
        return &ways_[index];
    }

private:
    static constexpr u32 lanes = 4;
    using Lanes [[gnu::vector_size(lanes * sizeof(u32))]] = u32;

    // Only RAM and ROM are cached, and both lie below 4 GiB, so a line's number fits.
    static constexpr u32 empty = 0;
    static u32 tag_of(LineAddr line) { return static_cast<u32>(line) + 1; }

    [[nodiscard]] u32 first_way(LineAddr line) const {
        const auto number = static_cast<u32>(line);
        return ((sets_ & (sets_ - 1)) == 0 ? number & (sets_ - 1) : number % sets_) * stride_;
    }

    u32 associativity_;
    u32 stride_;  // from one set to the next; the ways that it adds stay empty
    u32 sets_;
    ZeroedArray<u32> tags_;  // apart from the ways, so that a search reads little
    ZeroedArray<Way> ways_;
};

}  // namespace smpscope
