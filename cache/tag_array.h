// The sets and ways of one cache. `Way` is what the cache keeps beside each tag: it has a `last_use`, and all zero
// bytes are a valid value of it.
#pragma once

#include <emmintrin.h>

#include <algorithm>
#include <span>

#include "cache/config.h"
#include "cache/zeroed_array.h"

namespace smpscope {

template <class Way>
class TagArray {
public:
    explicit TagArray(const CacheGeometry& geometry)
        : associativity_(geometry.ways),
          stride_((geometry.ways + 3) / 4 * 4),
          sets_(static_cast<u32>(geometry.size / line_size / geometry.ways)),
          tags_(std::size_t{sets_} * stride_ + lanes),
          ways_(std::size_t{sets_} * stride_) {}

    // Compares eight ways at once, as the host could not predict where a search would stop. Reading on into the next
    // set does no harm: a tag is the line's whole number.
    [[nodiscard]] Way* find(LineAddr line) const {
        const __m128i wanted = _mm_set1_epi32(static_cast<int>(tag_of(line)));
        const u32 first = first_way(line);
        u32 way = first;
        do {
            const auto* tags = reinterpret_cast<const __m128i*>(&tags_[way]);
            const __m128i equal = _mm_packs_epi32(_mm_cmpeq_epi32(_mm_loadu_si128(tags), wanted),
                                                  _mm_cmpeq_epi32(_mm_loadu_si128(tags + 1), wanted));
            if (const auto pairs = static_cast<u32>(_mm_movemask_epi8(equal)))
                return &ways_[way + static_cast<u32>(std::countr_zero(pairs)) / 2];
        } while ((way += lanes) < first + stride_);
        return nullptr;
    }

    // The way of the line's set to fill next: the first with the lowest `rank`. That of an empty way must be 0.
    template <class Rank>
    [[nodiscard]] Way& victim(LineAddr line, Rank rank) const {
        Way* best = &ways_[first_way(line)];
        u64 best_rank = rank(*best);
        for (Way& way : std::span(best + 1, associativity_ - 1)) {
            const u64 way_rank = rank(way);
            best = way_rank < best_rank ? &way : best;
            best_rank = std::min(way_rank, best_rank);
        }
        return *best;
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
    void erase(Way& way) {
        tags_[index_of(way)] = empty;
        way.last_use = 0;
    }
    // Into the host's caches.
    [[gnu::always_inline]] void prefetch(LineAddr line) const {
        const u32 first = first_way(line), last = first + associativity_ - 1;
        __builtin_prefetch(&tags_[first]);
        __builtin_prefetch(&tags_[last]);
        __builtin_prefetch(&ways_[first]);
        __builtin_prefetch(&ways_[(first + last) / 2]);
        __builtin_prefetch(&ways_[last]);
    }

    template <class Visit>
    void for_each(Visit visit) const {
        for (std::size_t way = 0; way < ways_.size(); ++way) {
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
    static constexpr u32 lanes = 8;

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
