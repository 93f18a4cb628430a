// The file of --save and --restore: a header, and one compressed archive of the whole machine.
#pragma once

#include <functional>

#include "emu/config/machine_config.h"
#include "emu/machine/loaded_guest.h"

namespace smpscope {

class Archive;

// What a snapshot does not hold, and so has to be the same when it is restored.
struct SnapshotIdentity {
    std::string options;  // as the user would type them
    u64 machine = 0;      // hashes
    u64 guest = 0;
    u64 ram_size = 0;
};

// Empty unless the options ask for a snapshot, since it reads every disk.
SnapshotIdentity identify_for_snapshot(const RunOptions& options, const MachineConfig& machine,
                                       const Topology& topology, const LoadedGuest& guest);

using Transfer = std::function<void(Archive&)>;

// The file appears whole or not at all.
void write_snapshot(const std::string& path, SnapshotIdentity identity, const Transfer& transfer);
void read_snapshot(const std::string& path, const SnapshotIdentity& identity, const Transfer& transfer);

}  // namespace smpscope
