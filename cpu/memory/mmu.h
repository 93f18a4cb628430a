// Loads and stores by linear address: the hit filter first, and then paging, the caches or a device.
#pragma once

#include <algorithm>
#include <cstring>
#include <optional>
#include <span>

#include "cpu/code/code_filter.h"
#include "cpu/context.h"
#include "cpu/fault.h"
#include "cpu/memory/tlb.h"

namespace smpscope {

struct Cpu;

template <class T>
T load_from(const u8* host) {
    T value;
    std::memcpy(&value, host, sizeof value);
    return value;
}

template <class T>
void store_to(u8* host, T value) {
    std::memcpy(host, &value, sizeof value);
}

// An access is at most one line long. `user` is its privilege, which is not always the core's: descriptor tables are
// read as the supervisor from any ring.
class Mmu {
public:
    Mmu(Cpu& cpu, const CoreContext& context, HitFilter& filter, CodeFilter& code_filter, MemoryPort& port);

    template <class T>
    T read(VirtAddr address, bool user) {
        if (filter_.can_read(address, sizeof(T))) {
            return load_from<T>(filter_.entry(address).read(address, sizeof(T), port_.now()));
        }
        T value;
        read_bytes(address, {reinterpret_cast<u8*>(&value), sizeof value}, user);
        return value;
    }

    template <class T>
    void write(VirtAddr address, T value, bool user) {
        if (filter_.can_write(address, sizeof(T))) {
            return store_to(filter_.entry(address).write(address, sizeof(T), port_.now()), value);
        }
        write_bytes(address, {reinterpret_cast<const u8*>(&value), sizeof value}, user);
    }

    // Replaces a value with `change(value)`. Unlocked, that is a load and a store, and another core can come between.
    template <class T, class Change>
    void update(VirtAddr address, bool user, bool locked, Change change) {
        if (const auto parts = locked ? lock(address, sizeof(T), user) : std::nullopt) {
            const auto [first, second] = *parts;
            if (second.empty()) {
                const T before = load_from<T>(first.data());
                store_to<T>(first.data(), change(before));
                if constexpr (sizeof(T) <= sizeof(u64)) report_atomic(address, first, &before);
                return;
            }
            std::array<u8, line_size> joined{};
            std::ranges::copy(second, std::ranges::copy(first, joined.begin()).out);
            store_to<T>(joined.data(), change(load_from<T>(joined.data())));
            std::copy_n(joined.begin(), first.size(), first.begin());
            std::copy_n(joined.begin() + first.size(), second.size(), second.begin());
            return;
        }
        check_write(address, sizeof(T), user);
        write<T>(address, change(read<T>(address, user)), user);
    }

    void read_bytes(VirtAddr address, std::span<u8> bytes, bool user);
    void write_bytes(VirtAddr address, std::span<const u8> bytes, bool user);
    // Raises the page fault that a write would.
    void check_write(VirtAddr address, unsigned size, bool user) {
        if (!filter_.can_write(address, size)) split(address, size, Intent::Write, user);
    }

    // The TLB's entry for an address, if it is known to allow this without a fault or a walk.
    TlbEntry* ready_entry(VirtAddr address, Intent intent, bool user) {
        TlbEntry* entry = data_tlb_.find(address);
        return entry && entry->uses & use_bit(intent, user) ? entry : nullptr;
    }

    // paging.cpp
    PhysAddr translate(VirtAddr address, Intent intent, bool user);
    [[nodiscard]] std::optional<PhysAddr> peek_translation(VirtAddr address);
    [[nodiscard]] std::vector<VirtAddr> user_code_pages();
    void invalidate_page(VirtAddr address);
    void flush_tlbs(bool global_too);
    // Reads a paging structure through the caches.
    u64 read_table_entry(VirtAddr for_address, PhysAddr at, unsigned size);

    void transfer(Archive& archive);

private:
    // An access as one or two references that each lie within a line.
    struct Split {
        std::array<Reference, 2> parts;
        unsigned count = 1;
        bool may_be_filtered = true;

        [[nodiscard]] const Reference* begin() const { return parts.data(); }
        [[nodiscard]] const Reference* end() const { return parts.data() + count; }
    };

    Reference refer_to(VirtAddr address, unsigned size, Intent intent, bool user);
    [[nodiscard]] bool is_simple(VirtAddr address, std::size_t size) const;
    void read_part(const Reference& part, u8* data, bool may_be_filtered);
    void write_part(const Reference& part, const u8* data, bool may_be_filtered);
    Split split(VirtAddr address, unsigned size, Intent intent, bool user);
    // No value means that the address is a device's; the core then has its turn, which makes the update atomic.
    std::optional<std::array<std::span<u8>, 2>> lock(VirtAddr address, unsigned size, bool user);
    void report_atomic(VirtAddr address, std::span<const u8> bytes, const void* before);
    void access_device(const Reference& reference, u8* bytes);

    // paging.cpp
    template <class Tlb>
    PhysAddr translate_with(Tlb& tlb, VirtAddr address, Intent intent, bool user);
    Translation refill(VirtAddr address, Intent intent, bool user);
    Translation walk(VirtAddr address, Intent intent, bool user);
    [[nodiscard]] const char* refusal(const Translation& translation, Intent intent, bool user) const;
    [[nodiscard]] bool is_ready(const Translation& translation, Intent intent, bool user) const {
        return !refusal(translation, intent, user) && (translation.dirty || intent != Intent::Write);
    }

    Cpu& cpu_;
    Ram& ram_;
    HitFilter& filter_;
    MemoryPort& port_;
    FirstLevelTlb<HitFilter> data_tlb_;
    FirstLevelTlb<CodeFilter> code_tlb_;
    SecondLevelTlb second_tlb_;
};

}  // namespace smpscope
