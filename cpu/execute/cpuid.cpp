// The layouts are those of the Intel SDM 2A, under CPUID.
#include "cpu/execute/cpuid.h"

#include <string_view>

namespace smpscope {

namespace {

constexpr u32 last_basic_leaf = 0x16, hypervisor_leaf = 0x40000000, extended_leaf = 0x80000000;

namespace feature {
constexpr u32 DE = 1 << 2, PSE = 1 << 3, TSC = 1 << 4, MSR = 1 << 5, PAE = 1 << 6, CX8 = 1 << 8, APIC = 1 << 9;
constexpr u32 SEP = 1 << 11, PGE = 1 << 13, CMOV = 1 << 15, PAT = 1 << 16, CLFSH = 1 << 19;
constexpr u32 FPU = 1 << 0, MMX = 1 << 23, FXSR = 1 << 24, SSE = 1 << 25, SSE2 = 1 << 26;
constexpr u32 in_edx =
    DE | PSE | TSC | MSR | PAE | CX8 | SEP | PGE | CMOV | PAT | CLFSH | FPU | MMX | FXSR | SSE | SSE2;

constexpr u32 CX16 = 1 << 13, X2APIC = 1 << 21, TSC_DEADLINE = 1 << 24, hypervisor = 1U << 31;
constexpr u32 in_ecx = CX16 | X2APIC | TSC_DEADLINE | hypervisor;

constexpr u32 SYSCALL = 1 << 11, NX = 1 << 20, RDTSCP = 1 << 27, LM = 1 << 29;
constexpr u32 LAHF = 1 << 0, steady_apic_timer = 1 << 2, invariant_tsc = 1 << 8;
}  // namespace feature

// Four characters of a name that is padded with zeros.
u32 word_of(std::string_view name, std::size_t index) {
    u32 word = 0;
    if (index * 4 < name.size()) name.copy(reinterpret_cast<char*>(&word), 4, index * 4);
    return word;
}

// Software groups CPUs by the upper bits of their APIC IDs, which here are the CPUs' numbers. So a socket of 12 can
// only be told as three groups of 4. ACPI's table of nodes has the exact sockets.
u32 package_size(const Topology& topology) {
    return topology.sockets() == 1 ? std::bit_ceil(topology.cpus) : 1U << std::countr_zero(topology.cpus_per_socket);
}

u32 l3_group_size(const Topology& topology) {
    if (topology.clusters() == 1) return package_size(topology);
    return std::min(package_size(topology), 1U << std::countr_zero(topology.cpus_per_cluster));
}

// One thread a core, and then the cores of a package.
CpuidLeaf describe_level(const Cpu& cpu, u32 level) {
    constexpr u32 threads = 1 << 8, cores = 2 << 8;
    const u32 size = package_size(cpu.context.topology);
    if (level == 0) return {0, 1, threads, cpu.id};
    if (level > 1) return {0, 0, level & 0xff, cpu.id};
    return {static_cast<u32>(std::countr_zero(size)), std::min(size, cpu.context.topology.cpus), cores | level, cpu.id};
}

CpuidLeaf describe_cache(const Cpu& cpu, u32 index) {
    struct Cache {
        u32 type_and_level;
        CacheGeometry geometry;
        u32 sharers;
    };
    constexpr u32 data = 1, code = 2, unified = 3, self_initializing = 1 << 8, inclusive = 1 << 1;
    const CacheConfig& config = cpu.context.memory.config;
    const Topology& topology = cpu.context.topology;
    const std::array<Cache, 4> caches{{{data | 1 << 5, config.l1d, 1},
                                       {code | 1 << 5, config.l1i, 1},
                                       {unified | 2 << 5, config.l2, 1},
                                       {unified | 3 << 5, config.l3, l3_group_size(topology)}}};
    if (index >= caches.size()) return {};
    const auto& [type_and_level, geometry, sharers] = caches[index];
    return {type_and_level | self_initializing | (sharers - 1) << 14 | (package_size(topology) - 1) << 26,
            (geometry.ways - 1) << 22 | (line_size - 1),
            static_cast<u32>(geometry.size / line_size / geometry.ways - 1),
            index == 3 && config.l3_inclusive ? inclusive : 0};
}

}  // namespace

CpuidLeaf cpuid(const Cpu& cpu, u32 leaf, u32 subleaf) {
    constexpr std::string_view vendor = "GenuineIntel", emulator = "smpscope", brand = "smpscope virtual processor";
    const u32 mhz = cpu.context.config.frequency_mhz;
    switch (leaf) {
    case 0: return {last_basic_leaf, word_of(vendor, 0), word_of(vendor, 2), word_of(vendor, 1)};
    case 1:
        return {processor_signature, u32{cpu.id} << 24 | line_size / 8 << 8, feature::in_ecx,
                feature::in_edx | (cpu.context.bus.has_local_apic(cpu.id) ? feature::APIC : 0)};
    case 2: return {0xff01};  // "ask leaf 4"
    case 4: return describe_cache(cpu, subleaf);
    case 6: return {feature::steady_apic_timer};
    case 0xb: return describe_level(cpu, subleaf);
    // The crystal, which drives the APIC timer, runs at the core's rate. Where that does not fit, leaf 0x16 tells it.
    case 0x15: return {1, 1, mhz <= 4294 ? mhz * 1'000'000 : 0};
    case 0x16: return {mhz, mhz, mhz};
    case hypervisor_leaf: return {hypervisor_leaf, word_of(emulator, 0), word_of(emulator, 1)};
    case extended_leaf: return {extended_leaf + 8};
    case extended_leaf + 1:
        return {0, 0, feature::LAHF, feature::SYSCALL | feature::NX | feature::RDTSCP | feature::LM};
    case extended_leaf + 2:
    case extended_leaf + 3:
    case extended_leaf + 4: {
        const std::size_t first = (leaf - extended_leaf - 2) * 4;
        return {word_of(brand, first), word_of(brand, first + 1), word_of(brand, first + 2), word_of(brand, first + 3)};
    }
    case extended_leaf + 7: return {0, 0, 0, feature::invariant_tsc};
    case extended_leaf + 8: return {48 << 8 | physical_address_bits};
    default: return {};
    }
}

}  // namespace smpscope
