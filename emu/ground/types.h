// The numbers that the whole machine speaks in.
#pragma once

#include <bit>
#include <cstdint>
#include <limits>

namespace smpscope {

static_assert(std::endian::native == std::endian::little, "guest memory is read in the host's byte order");

using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i8 = std::int8_t;
using i16 = std::int16_t;
using i32 = std::int32_t;
using i64 = std::int64_t;

using Cycle = u64;
using PhysAddr = u64;
using VirtAddr = u64;  // a linear address: after segmentation, before paging
using CpuId = u8;
using CpuSet = u64;    // bit n stands for CPU n
using ByteMask = u64;  // bit n stands for byte n of a line

// Cores keep time in fractions of a cycle, since they issue several instructions in each.
using Tick = u64;
inline constexpr Tick ticks_per_cycle = 16;

inline constexpr Cycle never = std::numeric_limits<Cycle>::max();
inline constexpr unsigned max_cpus = 64;
inline constexpr CpuId no_cpu = 0xff;
inline constexpr unsigned line_size = 64;
inline constexpr unsigned page_size = 4096;

// A physical address divided by the line size. It is a type of its own, so that it cannot pass for an address.
enum class LineAddr : u64 {};

constexpr LineAddr line_of(PhysAddr address) { return LineAddr{address / line_size}; }
constexpr PhysAddr base_of(LineAddr line) { return static_cast<u64>(line) * line_size; }
constexpr unsigned offset_in_line(u64 address) { return static_cast<unsigned>(address % line_size); }

// The bytes of its line that an access of 1 to 64 bytes covers.
constexpr ByteMask bytes_of(u64 address, unsigned size) {
    return (~ByteMask{0} >> (line_size - size)) << offset_in_line(address);
}

constexpr CpuSet only(CpuId cpu) { return CpuSet{1} << cpu; }

// Calls `visit` with the number of each set bit, lowest first.
template <class Visit>
constexpr void for_each_bit(u64 bits, Visit visit) {
    for (; bits != 0; bits &= bits - 1) visit(static_cast<u8>(std::countr_zero(bits)));
}

}  // namespace smpscope
