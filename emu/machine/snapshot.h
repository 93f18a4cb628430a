// The file of --save and --restore: a header, and one compressed archive of the whole machine.
#pragma once

#include <functional>

#include "emu/config/machine_config.h"
#include "emu/ground/archive.h"
#include "emu/machine/loaded_guest.h"

namespace smpscope {

// What a snapshot does not hold, and so has to be the same when it is restored.
struct SnapshotIdentity {
    std::string options;  // as the user would type them
    u64 machine = 0;      // hashes
    u64 guest = 0;
    u64 ram_size = 0;
};

// It reads every disk.
SnapshotIdentity identify_for_snapshot(const RunOptions& options, const MachineConfig& machine,
                                       const Topology& topology, const LoadedGuest& guest, unsigned format);

using Transfer = std::function<void(Archive&)>;

// The file appears whole or not at all.
void write_snapshot(const std::string& path, SnapshotIdentity identity, SuppliedFiles& supplied,
                    const Transfer& transfer);

// Reads the file of --restore in three steps, between which the machine is built. Each throws an InputError.
class SnapshotReader {
public:
    // Gives the files that the saving run was supplied with.
    SnapshotReader(const RunOptions& options, SuppliedFiles& supplied);
    [[nodiscard]] unsigned format() const { return archive_.format(); }
    void check(const SnapshotIdentity& identity) const;
    void load(const Transfer& transfer);

private:
    std::string path_;
    bool bundled_;
    std::vector<u8> bytes_;
    Archive archive_;
    SnapshotIdentity saved_;
};

}  // namespace smpscope
