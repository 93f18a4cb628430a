#include "emu/machine/snapshot.h"

#include <unistd.h>
#include <zstd.h>

#include <filesystem>

#include "cache/archive.h"

namespace smpscope {
namespace {

// Beside RAM: the caches' tags and the sectors that the guest has written.
constexpr u64 most_beside_ram = u64{1} << 30;

// The first line of the file is this and the format's number. A zstd frame with a checksum follows.
constexpr std::string_view snapshot_name = "smpscope snapshot ";

std::string snapshot_header(unsigned format) { return fmt::format("{}{}\n", snapshot_name, format); }

// FNV-1a.
struct Fingerprint {
    static constexpr u64 prime = 0x100000001b3;

    void add(u64 number) { value = (value ^ number) * prime; }
    // Each zero only multiplies.
    void add_zeros(u64 count) {
        for (u64 power = prime; count != 0; count /= 2, power *= power) value *= count % 2 != 0 ? power : 1;
    }
    void add_bytes(std::span<const u8> bytes) {
        for (const u8 byte : bytes) add(byte);
    }
    u64 value = 0xcbf29ce484222325;
};

// Latencies may differ between saving and restoring. What gives the state its shape or its clock may not.
u64 machine_fingerprint(const RunOptions& options, const MachineConfig& machine, const Topology& topology) {
    const CacheConfig& caches = machine.caches;
    Fingerprint hash;
    for (const CacheGeometry& cache : {caches.l1i, caches.l1d, caches.l2, caches.l3}) hash.add(cache.size + cache.ways);
    for (const u64 number : std::initializer_list<u64>{
             topology.cpus, topology.cpus_per_socket, topology.cpus_per_cluster, options.memory, options.test_device,
             caches.l3_inclusive, caches.request_trip, caches.store_buffer_entries, caches.miss_slots,
             machine.core.frequency_mhz, machine.core.tlb_entries, machine.core.tlb2_entries})
        hash.add(number);
    return hash.value;
}

u64 guest_fingerprint(const LoadedGuest& guest) {
    Fingerprint hash;
    hash.add_bytes(guest.boot.rom);
    for (const BootImage::Piece& piece : guest.boot.memory) hash.add_bytes(piece.bytes);
    for (const std::optional<Disk>& disk : guest.disks) {
        hash.add(disk ? disk->sectors() : 0);
        for (u64 sector = 0; disk && sector < disk->sectors();) {
            const auto [first, end] = disk->next_extent(sector);
            hash.add_zeros((first - sector) * sector_size);
            for (sector = first; sector < end; ++sector) hash.add_bytes(disk->read(sector));
        }
    }
    return hash.value;
}

std::vector<u8> compress_snapshot(std::span<const u8> bytes) {
    const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
    if (!context) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
    std::vector<u8> packed(ZSTD_compressBound(bytes.size()));
    const std::size_t size = ZSTD_compress2(context.get(), packed.data(), packed.size(), bytes.data(), bytes.size());
    if (ZSTD_isError(size) != 0) throw std::bad_alloc();
    packed.resize(size);
    return packed;
}

unsigned snapshot_format(std::span<const u8> file) {
    const std::string_view text(reinterpret_cast<const char*>(file.data()), file.size());
    if (!text.starts_with(snapshot_name)) throw InputError("is not a snapshot: --save writes one");
    for (unsigned format = 1; format <= Archive::newest_format; ++format)
        if (text.starts_with(snapshot_header(format))) return format;
    throw InputError("is from another version of smpscope: use a newer one, or save it again");
}

std::vector<u8> unpack_snapshot(std::span<const u8> frame, u64 limit) {
    const u64 size = ZSTD_getFrameContentSize(frame.data(), frame.size());
    if (size > limit) throw InputError("is damaged, or was saved with a larger --memory");
    std::vector<u8> bytes(size);
    if (ZSTD_decompress(bytes.data(), bytes.size(), frame.data(), frame.size()) != size)
        throw InputError("is cut short or damaged: save it again");
    return bytes;
}

}  // namespace

SnapshotIdentity identify_for_snapshot(const RunOptions& options, const MachineConfig& machine,
                                       const Topology& topology, const LoadedGuest& guest) {
    if (options.save.empty() && options.restore.empty()) return {};
    RunOptions lasting;
    for (const char* name : {"cpus", "sockets", "memory", "machine", "set", "kernel", "append", "initrd", "disk",
                             "bios", "add", "test-device"})
        std::visit([&](auto member) { lasting.*member = options.*member; }, find_run_option(name)->member);
    return {lasting.command_line(), machine_fingerprint(options, machine, topology), guest_fingerprint(guest),
            options.memory};
}

void write_snapshot(const std::string& path, SnapshotIdentity identity, const Transfer& transfer) {
    Archive archive;
    archive(identity.options, identity.machine, identity.guest);
    transfer(archive);
    if (archive.output().size() > identity.ram_size + most_beside_ram)
        throw InputError("{}: the guest has written too much to its disks for a snapshot: the limit is 1G", path);

    // A device or a pipe must not be replaced by a file.
    std::error_code error;
    const bool in_place = std::filesystem::is_other(path, error);
    const std::string draft = in_place ? path : fmt::format("{}.{}.part", path, getpid());
    try {
        OutputFile file(draft);
        file.write(snapshot_header(Archive::newest_format));
        file.write(compress_snapshot(archive.output()));
        file.close();
        if (in_place) return;
        std::filesystem::rename(draft, path, error);
        if (error) throw InputError("{}: cannot write: {}", path, error.message());
    } catch (const std::exception&) {
        if (!in_place) std::filesystem::remove(draft, error);
        throw;
    }
}

void read_snapshot(const std::string& path, const SnapshotIdentity& identity, const Transfer& transfer) {
    const u64 limit = identity.ram_size + most_beside_ram;
    const std::vector<u8> file = read_file(path, limit);
    at_place(path, [&] {
        const unsigned format = snapshot_format(file);
        const std::vector<u8> bytes = unpack_snapshot(std::span(file).subspan(snapshot_header(format).size()), limit);
        try {
            Archive archive(bytes, format);
            SnapshotIdentity saved;
            archive(saved.options, saved.machine, saved.guest);
            if (saved.machine != identity.machine || saved.guest != identity.guest)
                throw InputError("was saved with {}: it needs the files and options of `{}`",
                                 saved.machine != identity.machine ? "another machine" : "other guest files",
                                 saved.options);
            transfer(archive);
            archive.require(archive.is_used_up(), "it goes on past its end");
        } catch (const BadArchive& problem) {
            throw InputError("is damaged: {}", problem.what());
        }
    });
}

}  // namespace smpscope
