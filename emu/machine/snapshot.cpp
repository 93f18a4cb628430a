#include "emu/machine/snapshot.h"

#include <unistd.h>

#include <filesystem>

#include "emu/machine/compression.h"

namespace smpscope {
namespace {

// Beside RAM: the caches' tags and the sectors that the guest has written.
constexpr u64 most_beside_ram = u64{1} << 30;

// The first line of the file is this and the format's number. A zstd frame with a checksum follows.
constexpr std::string_view snapshot_name = "smpscope snapshot ";

std::string snapshot_header(unsigned format) { return fmt::format("{}{}\n", snapshot_name, format); }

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

// Up to format 2 this covers memory as smpscope lays it out for the guest, with the tables that it adds. Those may
// change with a release, so later formats cover only the guest's own files.
u64 guest_fingerprint(const LoadedGuest& guest, unsigned format) {
    Fingerprint hash = guest.files;
    if (format <= 2) {
        hash = {};
        hash.add_bytes(guest.boot.rom);
        for (const BootImage::Piece& piece : guest.boot.memory) hash.add_bytes(piece.bytes);
    }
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

unsigned snapshot_format(std::span<const u8> file) {
    const std::string_view text(reinterpret_cast<const char*>(file.data()), file.size());
    if (!text.starts_with(snapshot_name)) throw InputError("is not a snapshot: --save writes one");
    for (unsigned format = 1; format <= Archive::newest_format; ++format)
        if (text.starts_with(snapshot_header(format))) return format;
    throw InputError("is from another version of smpscope: use a newer one, or save it again");
}

void reading_snapshot(const std::string& path, const auto& action) {
    at_place(path, [&] {
        try {
            action();
        } catch (const BadArchive& problem) {
            throw InputError("is damaged: {}", problem.what());
        }
    });
}

}  // namespace

SnapshotIdentity identify_for_snapshot(const RunOptions& options, const MachineConfig& machine,
                                       const Topology& topology, const LoadedGuest& guest, unsigned format) {
    RunOptions lasting;
    for (const char* name : {"cpus", "sockets", "memory", "machine", "set", "kernel", "append", "initrd", "disk",
                             "bios", "add", "test-device"})
        std::visit([&](auto member) { lasting.*member = options.*member; }, find_run_option(name)->member);
    return {lasting.command_line(), machine_fingerprint(options, machine, topology), guest_fingerprint(guest, format),
            options.memory};
}

void write_snapshot(const std::string& path, SnapshotIdentity identity, SuppliedFiles& supplied,
                    const Transfer& transfer) {
    Archive archive;
    archive(identity.options, identity.machine, identity.guest, supplied);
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
        file.write(pack_frame(archive.output()));
        file.close();
        if (in_place) return;
        std::filesystem::rename(draft, path, error);
        if (error) throw InputError("{}: cannot write: {}", path, error.message());
    } catch (const std::exception&) {
        if (!in_place) std::filesystem::remove(draft, error);
        throw;
    }
}

SnapshotReader::SnapshotReader(const RunOptions& options, SuppliedFiles& supplied)
    : path_(options.restore), bundled_(options.uses_bundled_kernel()) {
    const u64 limit = options.memory + most_beside_ram;
    const std::vector<u8> file = read_file(path_, limit);
    reading_snapshot(path_, [&] {
        const unsigned format = snapshot_format(file);
        bytes_ = unpack_frame(std::span(file).subspan(snapshot_header(format).size()), limit);
        archive_ = Archive(bytes_, format);
        archive_(saved_.options, saved_.machine, saved_.guest);
        if (format <= 2) {
            supplied = SuppliedFiles::of_first_releases(bundled_);
        } else {
            archive_(supplied);
        }
    });
}

void SnapshotReader::check(const SnapshotIdentity& identity) const {
    if (saved_.machine == identity.machine && saved_.guest == identity.guest) return;
    const bool is_guest = saved_.machine == identity.machine;
    // Another compiler makes other bytes of the same source, and only those of Debian 12's are built in.
    const char* remedy = is_guest && bundled_ && format() <= 2
                             ? "; if these are the same, run `guest export` with the smpscope that saved it, and give "
                               "its kernel.elf and disk.img with --kernel and --disk"
                             : "";
    throw InputError("{}: was saved with {}: it needs the files and options of `{}`{}", path_,
                     is_guest ? "other guest files" : "another machine", saved_.options, remedy);
}

void SnapshotReader::load(const Transfer& transfer) {
    reading_snapshot(path_, [&] {
        transfer(archive_);
        archive_.require(archive_.is_used_up(), "it goes on past its end");
    });
}

}  // namespace smpscope
