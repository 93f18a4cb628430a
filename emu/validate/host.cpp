// The host as Hardware: the workloads' bytes run natively, on pinned threads.
#include <cpuid.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <set>
#include <span>
#include <thread>
#include <utility>

#include "emu/base/error.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"
#include "emu/validate/guest_code.h"
#include "emu/validate/hardware.h"

namespace smpscope::validate {
namespace {

// CPUs that share a core, an L3 or a socket have the same text for it. It is empty where Linux does not say.
struct HostCpu {
    int number = 0;
    std::string core, cluster, socket;

    [[nodiscard]] Distance distance_to(const HostCpu& other) const {
        if (socket != other.socket) return Distance::OtherSocket;
        return cluster == other.cluster ? Distance::Local : Distance::OtherCluster;
    }
};

// One CPU of each core.
std::vector<HostCpu> usable_cores() {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) throw InputError("cannot tell which CPUs may be used");
    std::vector<HostCpu> cores;
    std::set<std::string> seen;
    for (int number = 0; number < CPU_SETSIZE; ++number) {
        if (!CPU_ISSET(number, &allowed)) continue;
        const auto read = [number](const char* file) {
            std::string text;
            std::ifstream(fmt::format("/sys/devices/system/cpu/cpu{}/{}", number, file)) >> text;
            return text;
        };
        HostCpu cpu{number, read("topology/thread_siblings_list"), read("cache/index3/shared_cpu_list"),
                    read("topology/physical_package_id")};
        if (cpu.core.empty() || seen.insert(cpu.core).second) cores.push_back(std::move(cpu));
    }
    return cores;
}

std::string processor_name() {
    constexpr unsigned first_leaf = 0x80000002, leaves = 3;
    std::array<unsigned, 4 * leaves + 1> words{};
    for (std::size_t leaf = 0; leaf < leaves; ++leaf) {
        unsigned* const at = &words[4 * leaf];
        __get_cpuid(first_leaf + static_cast<unsigned>(leaf), at, at + 1, at + 2, at + 3);
    }
    return printable(trim(reinterpret_cast<const char*>(words.data())));
}

CacheGeometry reported_cache(int size, int ways) {
    return {static_cast<u64>(std::max(sysconf(size), 0L)), static_cast<unsigned>(std::max(sysconf(ways), 0L))};
}

double ticks_per_nanosecond() {
    using Clock = std::chrono::steady_clock;
    // A reading of both clocks that nothing came between.
    const auto read_both = [] {
        std::pair<Clock::time_point, u64> best;
        for (u64 tries = 0, least = ~u64{0}; tries < 100; ++tries) {
            const u64 before = __builtin_ia32_rdtsc();
            const Clock::time_point now = Clock::now();
            const u64 gap = __builtin_ia32_rdtsc() - before;
            if (gap < least) least = gap, best = {now, before};
        }
        return best;
    };
    const auto start = read_both();
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    const auto end = read_both();
    return static_cast<double>(end.second - start.second) /
           std::chrono::duration<double, std::nano>(end.first - start.first).count();
}

// Zeroed, and in large pages if the system gives them, as it is on the model.
class HostMemory {
public:
    explicit HostMemory(std::size_t bytes)
        : size_(bytes + 2 * alignment),
          mapping_(mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
        if (mapping_ == MAP_FAILED) throw InputError("cannot get {} bytes of memory to measure", format_count(bytes));
        madvise(mapping_, size_, MADV_HUGEPAGE);
    }
    HostMemory(const HostMemory&) = delete;
    HostMemory& operator=(const HostMemory&) = delete;
    ~HostMemory() { munmap(mapping_, size_); }

    [[nodiscard]] void* start() const {
        return static_cast<char*>(mapping_) + -reinterpret_cast<std::uintptr_t>(mapping_) % alignment;
    }

private:
    static constexpr std::size_t alignment = 2 << 20;
    std::size_t size_;
    void* mapping_;
};

// A thread that cannot be pinned still runs; if that hurts, it shows as noise.
void run_pinned(int cpu, workloads::Arena* arena, u32 thread) {
    cpu_set_t only_that;
    CPU_ZERO(&only_that);
    CPU_SET(cpu, &only_that);
    sched_setaffinity(0, sizeof only_that, &only_that);
    reinterpret_cast<workloads::Entry>(const_cast<u8*>(workloads_code().data()))(arena, thread);
}

class Host final : public Hardware {
public:
    Host() {
        const std::vector<HostCpu> cores = usable_cores();
        first_ = cores.front().number;
        unsigned in_cluster = 1;
        for (const HostCpu& cpu : std::span(cores).subspan(1)) {
            const Distance distance = cores.front().distance_to(cpu);
            const auto row = static_cast<std::size_t>(distance);
            if (!std::exchange(facts_.has_peer[row], true)) peers_[row] = cpu.number;
            facts_.cores_per_socket += distance != Distance::OtherSocket;
            in_cluster += distance == Distance::Local;
        }
        facts_.cores_per_cluster = in_cluster == facts_.cores_per_socket ? 0 : in_cluster;
        facts_.name = processor_name();
        facts_.is_amd = __builtin_cpu_is("amd");
        facts_.l1d = reported_cache(_SC_LEVEL1_DCACHE_SIZE, _SC_LEVEL1_DCACHE_ASSOC);
        facts_.l2 = reported_cache(_SC_LEVEL2_CACHE_SIZE, _SC_LEVEL2_CACHE_ASSOC);
        facts_.l3 = reported_cache(_SC_LEVEL3_CACHE_SIZE, _SC_LEVEL3_CACHE_ASSOC);
    }

    [[nodiscard]] const HardwareFacts& facts() const override { return facts_; }

    std::vector<double> run(const Job& job, Distance distance) override {
        const HostMemory memory(sizeof(workloads::Arena) + job.scratch_bytes());
        auto* const arena = new (memory.start()) workloads::Arena{};
        arena->job = job;
        {
            const std::jthread first(run_pinned, first_, arena, 0);
            std::jthread second;
            if (job.threads > 1)
                second = std::jthread(run_pinned, peers_[static_cast<std::size_t>(distance)], arena, 1);
        }
        std::vector<double> times = times_in(*arena);
        for (double& time : times) time /= ticks_per_nanosecond_;
        return times;
    }

private:
    HardwareFacts facts_;
    int first_ = 0;
    std::array<int, 3> peers_{};
    double ticks_per_nanosecond_ = ticks_per_nanosecond();
};

}  // namespace

std::unique_ptr<Hardware> open_host() { return std::make_unique<Host>(); }

}  // namespace smpscope::validate
