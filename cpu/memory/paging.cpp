// From a linear address to a physical one: the TLBs, the walk through the caches, and page faults.
#include "cpu/cpu.h"

namespace smpscope {

namespace {

// Intel SDM 3A, figure 4-12.
u32 page_fault_code(const Registers& regs, PageWalk::Status status, Intent intent, bool user) {
    constexpr u32 present = 1, write = 2, from_user = 4, reserved = 8, fetch = 16;
    const bool reports_fetch = intent == Intent::Fetch && regs.cr4 & cr4::PAE && regs.efer & efer::NXE;
    return (status != PageWalk::Status::NotPresent ? present : 0) | (intent == Intent::Write ? write : 0) |
           (user ? from_user : 0) | (status == PageWalk::Status::ReservedBit ? reserved : 0) |
           (reports_fetch ? fetch : 0);
}

}  // namespace

PhysAddr Mmu::translate(VirtAddr address, Intent intent, bool user) {
    if ((cpu_.regs.cr0 & cr0::PG) == 0) return address & cpu_.context.address_lines;
    if (intent == Intent::Fetch) return translate_with(code_tlb_, address, intent, user);
    return translate_with(data_tlb_, address, intent, user);
}

template <class Tlb>
PhysAddr Mmu::translate_with(Tlb& tlb, VirtAddr address, Intent intent, bool user) {
    TlbEntry* entry = tlb.find(address);
    if (!entry || !is_ready(entry->translation, intent, user)) {
        entry = &tlb.insert(address, refill(address, intent, user));
        if (intent == Intent::Fetch && user) cpu_.report_user_code_page(address, entry->translation.apply(address));
    }
    entry->frame = entry->translation.apply(address - address % page_size) & cpu_.context.address_lines;
    entry->uses |= use_bit(intent, user);
    return entry->use(address);
}

Translation Mmu::refill(VirtAddr address, Intent intent, bool user) {
    const Translation* cached = second_tlb_.find(address, large_page_shift(cpu_.regs));
    if (cached && is_ready(*cached, intent, user)) {
        // Hardware has first-level entries for whole large pages, so moving between their pieces is free.
        if (cached->shift == small_page_shift) port_.add_delay(cpu_.context.config.tlb2_latency, CyclePart::PageWalks);
        return *cached;
    }
    port_.add_delay(cpu_.context.config.tlb2_latency, CyclePart::PageWalks);
    const Translation translation = walk(address, intent, user);
    if (cached) second_tlb_.invalidate(address, large_page_shift(cpu_.regs));
    second_tlb_.insert(address, translation);
    return translation;
}

Translation Mmu::walk(VirtAddr address, Intent intent, bool user) {
    PageWalk result = walk_page_tables(cpu_.regs, address,
                                       [&](PhysAddr at, unsigned size) { return read_table_entry(address, at, size); });
    const char* reason = result.status == PageWalk::Status::NotPresent    ? "the page is not mapped"
                         : result.status == PageWalk::Status::ReservedBit ? "a page table entry has a reserved bit set"
                                                                          : refusal(result.translation, intent, user);
    if (reason) {
        invalidate_page(address);
        cpu_.escape.raise(
            {Vector::PageFault, reason, page_fault_code(cpu_.regs, result.status, intent, user), address});
    }

    // The accessed and dirty bits are set by locked operations (Intel SDM 3A, 8.1.2.1).
    for (unsigned level = 0; level < result.depth; ++level) {
        const auto [at, entry] = result.steps[level];
        const u64 bits = pte::A | (level + 1U == result.depth && intent == Intent::Write ? pte::D : 0);
        if ((entry & bits) == bits || !ram_.is_writable(at)) continue;
        u8* low_byte = port_.lock({cpu_.pc(), address, at, result.entry_size, AccessKind::PageWalk, user});
        cpu_.escape.stall_unless(low_byte != nullptr);
        *low_byte |= static_cast<u8>(bits);
        port_.add_delay(cpu_.context.config.locked, CyclePart::PageWalks);
    }
    result.translation.dirty |= intent == Intent::Write;
    ++cpu_.statistics.page_walks;
    return result.translation;
}

u64 Mmu::read_table_entry(VirtAddr for_address, PhysAddr at, unsigned size) {
    u64 entry = 0;
    if (!ram_.find(at)) return entry;
    const Reference reference{cpu_.pc(), for_address, at, static_cast<u8>(size), AccessKind::PageWalk, cpu_.is_user()};
    cpu_.escape.stall_unless(port_.load(reference, reinterpret_cast<u8*>(&entry)));
    port_.add_delay(cpu_.context.memory.config.l1_latency, CyclePart::PageWalks);
    return entry;
}

const char* Mmu::refusal(const Translation& translation, Intent intent, bool user) const {
    if (user && !translation.user) return "ring 3 touched a supervisor page";
    if (intent == Intent::Write && !translation.writable && (user || cpu_.regs.cr0 & cr0::WP))
        return "the page is read-only";
    if (intent == Intent::Fetch && !translation.executable) return "the page is not executable";
    return nullptr;
}

// As a load would go: by the TLB if that has the page. A hit there changes nothing.
std::optional<PhysAddr> Mmu::peek_translation(VirtAddr address) {
    if ((cpu_.regs.cr0 & cr0::PG) == 0) return address & cpu_.context.address_lines;
    if (const TlbEntry* entry = data_tlb_.find(address))
        return entry->translation.apply(address) & cpu_.context.address_lines;
    const PageWalk result = walk_page_tables(cpu_.regs, address, [&](PhysAddr at, unsigned size) {
        u64 entry = 0;
        return port_.peek(at, reinterpret_cast<u8*>(&entry), size, false) ? entry : 0;
    });
    if (result.status != PageWalk::Status::Mapped) return std::nullopt;
    return result.translation.apply(address) & cpu_.context.address_lines;
}

std::vector<VirtAddr> Mmu::user_code_pages() {
    std::vector<VirtAddr> pages;
    code_tlb_.for_each([&](const TlbEntry& entry) {
        if (entry.page != TlbEntry::empty && entry.translation.user) pages.push_back(entry.page * page_size);
    });
    return pages;
}

void Mmu::invalidate_page(VirtAddr address) {
    data_tlb_.invalidate(address);
    code_tlb_.invalidate(address);
    second_tlb_.invalidate(address, large_page_shift(cpu_.regs));
}

void Mmu::flush_tlbs(bool global_too) {
    data_tlb_.flush(global_too);
    code_tlb_.flush(global_too);
    second_tlb_.flush(global_too);
}

}  // namespace smpscope
