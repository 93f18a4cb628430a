// The MESI protocol as one table. Every change of a line's state in a core goes through it.
#pragma once

#include <algorithm>
#include <array>

#include "cache/events.h"

namespace smpscope {

enum class MesiEvent : u8 {
    Read,       // by this core, while another cache has the line
    ReadAlone,  // by this core, while none has
    Write,      // by this core
    PeerRead,
    PeerWrite,
    Evict,
};

enum class MesiAction : u8 {
    None,
    GetShared,     // ask the directory for a copy
    GetExclusive,  // ask it for the only copy
    Upgrade,       // ask it to invalidate the other copies
    WriteBack,     // this copy is the only good one: pass it on
};

struct MesiTransition {
    Mesi next;
    MesiAction action;
};

// clang-format off
inline constexpr auto mesi_table = [] {
    using enum MesiAction;
    constexpr Mesi I = Mesi::Invalid, S = Mesi::Shared, E = Mesi::Exclusive, M = Mesi::Modified;
    return std::array<std::array<MesiTransition, 6>, 4>{{
        //         Read            ReadAlone       Write              PeerRead        PeerWrite       Evict
        /* I */ {{{S, GetShared}, {E, GetShared}, {M, GetExclusive}, {I, None},      {I, None},      {I, None}}},
        /* S */ {{{S, None},      {S, None},      {M, Upgrade},      {S, None},      {I, None},      {I, None}}},
        /* E */ {{{E, None},      {E, None},      {M, None},         {S, None},      {I, None},      {I, None}}},
        /* M */ {{{M, None},      {M, None},      {M, None},         {S, WriteBack}, {I, WriteBack}, {I, WriteBack}}},
    }};
}();
// clang-format on

constexpr MesiTransition transition(Mesi state, MesiEvent event) {
    return mesi_table[static_cast<unsigned>(state)][static_cast<unsigned>(event)];
}

// Whether a core can read or write a line in this state without asking anyone.
constexpr bool permits(Mesi state, bool write) { return state >= (write ? Mesi::Exclusive : Mesi::Shared); }
static_assert(
    std::ranges::all_of(std::array{Mesi::Invalid, Mesi::Shared, Mesi::Exclusive, Mesi::Modified}, [](Mesi state) {
        return permits(state, false) == (transition(state, MesiEvent::Read).action == MesiAction::None) &&
               permits(state, true) == (transition(state, MesiEvent::Write).action == MesiAction::None);
    }));

}  // namespace smpscope
