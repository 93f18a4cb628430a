// Tells from behaviour whether a locked instruction takes a lock, and of which kind.
//
// It rehearses the instruction twice: as the thread that has just run it, and as a twin that comes right behind. With a
// counter the twin gets through as well. With a lock the twin keeps reading some word, and gets on once that word is
// changed as a release would change it. So a lock is known from its first acquisition on, even if it is never
// contended.
#pragma once

#include <string_view>

#include "emu/discovery/rehearsal.h"

namespace smpscope {

// Why an atomic instruction is not taken for a lock.
enum class Doubt : u8 { None, Unclear, OthersGetThrough, AllWait, WaitersMaySleep, NoRelease };
[[nodiscard]] std::string_view words_for(Doubt doubt);

struct LockShape {
    enum class Kind : u8 {
        Unknown,  // this run of the instruction shows nothing, but another may
        NoLock,
        Exclusive,  // these two keep the whole state of the lock in the word
        Shared,
        Ticket,
        Mcs,
        Clh,
    };

    Kind kind = Kind::Unknown;
    Doubt doubt = Doubt::None;
    Mnemonic operation = Mnemonic::Invalid;
    bool gives_up = false;   // when it fails, as a try-lock does
    u64 blocking_value = 0;  // of the word, or of the gate of a queue lock: one that makes a thread wait
    // The gate is the byte that a waiter watches. A ticket lock's lies this far from the word, and a queue lock's this
    // far into a node.
    i64 gate_offset = 0;
    u8 ticket_offset = 0;  // of the byte in the word that counts the tickets
    u8 ticket_bias = 0;    // what the gate holds, less the ticket that it admits

    [[nodiscard]] bool is_lock() const { return kind > Kind::NoLock; }
    [[nodiscard]] bool has_queue() const { return kind >= Kind::Ticket; }
};

// `start` is before a locked instruction on `word`, which holds what it does while nobody has the lock. `known` is the
// shape that other code has shown for the word, if any.
[[nodiscard]] LockShape find_shape(const Rehearsal& start, GuestWord word, const LockShape* known);

// A load of a lock's word by which a thread begins to take it, as in test-and-test-and-set.
struct FirstLook {
    bool shared = false;
    bool gives_up = false;
};
[[nodiscard]] std::optional<FirstLook> find_first_look(const Rehearsal& start, GuestWord word, u64 free_value,
                                                       const LockShape& known);

// False if the thread has evidently turned to something else.
[[nodiscard]] bool may_be_waiting(Rehearsal thread, GuestWord word);

}  // namespace smpscope
