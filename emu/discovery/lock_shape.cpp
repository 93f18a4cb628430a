#include "emu/discovery/lock_shape.h"

#include <algorithm>
#include <bit>
#include <vector>

namespace smpscope {
namespace {

using Kind = LockShape::Kind;

constexpr unsigned short_way = 200;  // in instructions
constexpr unsigned long_way = 4000;
constexpr unsigned longest_back_off = 100'000;
constexpr unsigned polls_of_a_waiter = 4;
constexpr u64 largest_lock = 256;  // in bytes; a node's size too

// An instruction in one frame, with the memory that it uses.
struct UseSite {
    VirtAddr pc = 0;
    VirtAddr stack_pointer = 0;
    GuestWord word;

    auto operator<=>(const UseSite&) const = default;
};

// What a rehearsal did, up to the point where it changed a word or was seen to wait for it.
struct Course {
    enum class End : u8 { Changes, Polls, Stops, RunsOn };

    End end = End::RunsOn;
    UseSite last;
    unsigned steps = 0;
    bool is_atomic = false;
    bool reads_other_data = false;  // beside the word and the stack
    bool retakes_another = false;   // it stores to another word and then locks that, as if it had backed out of a lock
    std::vector<GuestWord> written{};     // off the stack
    std::vector<GuestWord> read_first{};  // before the first of those
    std::vector<UseSite> polled{};        // of any word, in the order in which they showed

    [[nodiscard]] bool changes() const { return end == End::Changes; }
    [[nodiscard]] bool polls() const { return end == End::Polls; }
    [[nodiscard]] bool has_polled(const UseSite& site) const { return std::ranges::count(polled, site) != 0; }
    [[nodiscard]] bool is_like(const Course& other) const {
        return end == other.end && steps == other.steps && last.pc == other.last.pc;
    }
};

Course follow(Rehearsal& thread, GuestWord word, unsigned most_steps = long_way) {
    Course course;
    const auto ended = [&](Course::End end) {
        course.end = end;
        return course;
    };
    std::map<UseSite, unsigned> looks;
    for (; course.steps < most_steps; ++course.steps) {
        course.last = {thread.pc(), thread.stack_pointer(), {}};
        if (!thread.step()) return ended(Course::End::Stops);
        const std::optional<Rehearsal::Use> use = thread.last_use();
        if (!use) continue;
        course.last.word = use->word;
        course.is_atomic = use->is_atomic;
        const bool is_word = use->word.overlaps(word);
        if (is_word && use->changes) return ended(Course::End::Changes);
        const bool is_shared = !thread.is_on_stack(use->word.address);
        const auto note = [&](std::vector<GuestWord>& words) {
            constexpr std::size_t most_words = 16;
            if (words.size() < most_words && std::ranges::count(words, use->word) == 0) words.push_back(use->word);
        };
        course.reads_other_data |= !is_word && !use->writes && is_shared;
        course.retakes_another |= use->changes && use->is_atomic && std::ranges::count(course.written, use->word) != 0;
        if (use->changes && !use->is_atomic && is_shared) note(course.written);
        if (!use->writes && course.written.empty()) note(course.read_first);
        if (use->changes || ++looks[course.last] != polls_of_a_waiter) continue;
        course.polled.push_back(course.last);
        if (is_word) return ended(Course::End::Polls);
    }
    return course;
}

class ShapeFinder {
public:
    ShapeFinder(const Rehearsal& start, GuestWord word, const LockShape* known)
        : start_(start), owner_(start), word_(word), known_(known), free_(owner_.peek(word)) {
        shape_.operation = owner_.next_mnemonic();
    }

    LockShape find() {
        first_ = follow(owner_, word_, short_way);
        if (!first_.changes() || !first_.is_atomic || first_.last.pc != start_.pc())
            return with(Kind::Unknown, Doubt::Unclear);
        taken_ = owner_.peek(word_);
        owners_ = follow(owner_, word_);
        if (owners_.polls()) return with(Kind::Unknown, Doubt::AllWait);
        if (!find_queue() && !find_ticket()) find_flag();
        return shape_;
    }

private:
    LockShape with(Kind kind, Doubt doubt = Doubt::None) {
        shape_.kind = kind;
        shape_.doubt = doubt;
        return shape_;
    }

    [[nodiscard]] Rehearsal twin_at(u64 value) const {
        Rehearsal twin = start_;
        twin.poke(word_, value);
        return twin;
    }

    [[nodiscard]] bool is_pointer(u64 value) const {
        return word_.size == start_.pointer_size() && value >= page_size && start_.is_mapped(value);
    }

    // Whether a waiter stops polling when the byte at `gate` gets this value.
    [[nodiscard]] static bool gets_in(Rehearsal waiter, VirtAddr gate, u64 value) {
        waiter.poke({gate, 1}, value);
        return !follow(waiter, {gate, 1}).polls();
    }

    // The twin has the owner's node too, so with MCS and CLH alike it waits for a byte of that.
    bool find_queue() {
        if (!is_pointer(taken_) || (free_ != 0 && !is_pointer(free_))) return false;
        Rehearsal twin = twin_at(taken_);
        if (!twin.step()) return false;
        for (const UseSite& site : follow(twin, word_).polled) {
            const VirtAddr gate = site.word.address;
            const u64 blocking = twin.peek({gate, 1});
            // Without optimisation, the waiter also keeps loading the pointer to a node that lies beside it on the
            // stack.
            if (gate - taken_ >= largest_lock || twin.peek(site.word) != blocking || owners_.has_polled(site)) continue;
            if (!gets_in(twin, gate, blocking == 0 ? 1 : 0)) continue;
            shape_.gate_offset = static_cast<i64>(gate - taken_);
            shape_.blocking_value = blocking;
            with(free_ == 0 ? Kind::Mcs : Kind::Clh);
            return true;
        }
        return false;
    }

    // A step of the gate lets the twin in, but not one who comes after it. At a barrier it would let both in.
    bool find_ticket() {
        const unsigned shift = static_cast<unsigned>(std::countr_zero(free_ ^ taken_)) / 8 * 8;
        const u64 stride = (taken_ >> shift) - (free_ >> shift);
        Rehearsal second = twin_at(taken_);
        if (!follow(second, word_, short_way).changes()) return false;
        Rehearsal third = twin_at(second.peek(word_));
        const Course seconds = follow(second, word_);
        if (seconds.polled.empty() || !follow(third, word_, short_way).changes()) return false;
        follow(third, word_);
        for (const UseSite& site : seconds.polled) {
            if (site.word.address - word_.address + largest_lock > 2 * largest_lock || owners_.has_polled(site))
                continue;
            // A ticket is compared before any work is done under it.
            if (!site.word.overlaps(word_) && std::ranges::count(seconds.read_first, site.word) == 0) continue;
            for (VirtAddr gate = site.word.address; gate < site.word.address + site.word.size; ++gate) {
                const u64 serving = second.peek({gate, 1});
                if (gate == word_.address + shift / 8 || !gets_in(second, gate, serving + stride) ||
                    gets_in(third, gate, serving + stride))
                    continue;
                shape_.gate_offset = static_cast<i64>(gate - word_.address);
                shape_.ticket_offset = static_cast<u8>(shift / 8);
                shape_.ticket_bias = static_cast<u8>(serving - (free_ >> shift));
                with(Kind::Ticket);
                return true;
            }
        }
        return false;
    }

    // A waiter need not watch the word: it may keep adding to it and taking that back.
    [[nodiscard]] bool keeps_taking_back(Rehearsal rival, u64 value) const {
        std::array<Course, 4> changes;
        for (Course& change : changes) {
            change = follow(rival, word_);
            if (!change.changes() || !change.is_atomic || change.is_like(owners_)) return false;
        }
        return changes[0].last == changes[2].last && changes[1].last == changes[3].last && rival.peek(word_) == value;
    }

    // A thread that fails may first try again, or take back what it has added. Nothing if it goes the owner's way.
    std::optional<Course> follow_rival(Rehearsal& rival) const {
        const u64 value = rival.peek(word_);
        if (!rival.step()) return std::nullopt;
        Course course = follow(rival, word_);
        if (course.changes() && !course.is_like(owners_)) {
            if (rival.peek(word_) == value && keeps_taking_back(rival, value))
                return Course{.end = Course::End::Polls, .last = {}};
            course = follow(rival, word_);
        }
        if (course.is_like(owners_)) return std::nullopt;
        if (course.end != Course::End::RunsOn || rival.peek(word_) != value) return course;
        Rehearsal backing_off = rival;
        const Course later = follow(backing_off, word_, longest_back_off);
        if (later.polls()) rival = backing_off;
        return later.polls() ? later : course;
    }

    [[nodiscard]] bool takes_it_when_free(Rehearsal waiter) const {
        waiter.poke(word_, free_);
        const Course course = follow(waiter, word_, longest_back_off);
        return course.changes() && course.is_atomic;
    }

    [[nodiscard]] bool owner_takes_it_again() const { return owners_.changes() && owners_.last == first_.last; }
    [[nodiscard]] bool owner_restores_it() { return owners_.changes() && owner_.peek(word_) == free_; }

    // The consumer of a lock-free stack or queue waits too, when it has found that empty. But the word is then a
    // pointer to other data, or an index that it checks against other data.
    [[nodiscard]] bool is_like_a_container(const Course& waiters) {
        constexpr u64 tag_bits = 7;
        if (known_ != nullptr || shape_.operation != Mnemonic::Cmpxchg) return false;
        return (is_pointer(free_) && (free_ ^ taken_) > tag_bits) ||
               (waiters.reads_other_data && !owners_.changes() && taken_ == free_ + 1);
    }

    LockShape find_flag() {
        using enum Mnemonic;
        Rehearsal twin = twin_at(taken_);
        const std::optional<Course> twins = follow_rival(twin);
        if (owner_takes_it_again()) return with(Kind::NoLock, Doubt::OthersGetThrough);
        if (!twins) return find_shared();
        if (is_like_a_container(*twins)) return with(Kind::NoLock, Doubt::NoRelease);

        shape_.blocking_value = taken_;
        shape_.gives_up = twins->retakes_another;
        if (twins->polls())
            return takes_it_when_free(twin) ? with(Kind::Exclusive) : with(Kind::Unknown, Doubt::AllWait);
        const Mnemonic last = twin.next_mnemonic();
        if (twins->steps < short_way && (last == Syscall || last == Sysenter || last == Int))
            return with(Kind::NoLock, Doubt::WaitersMaySleep);
        if (twin.peek(word_) != taken_ || twins->changes()) return find_shared();
        shape_.gives_up = true;
        return known_ != nullptr || owner_restores_it() ? with(Kind::Exclusive) : with(Kind::Unknown, Doubt::NoRelease);
    }

    // Readers get in together. What makes the word a lock is that some value of it, a writer's, keeps them waiting.
    LockShape find_shared() {
        if (owners_.changes() && !owner_restores_it()) return with(Kind::NoLock, Doubt::OthersGetThrough);
        const u64 all = word_.mask();
        // Each reader adds the same. Those who take slots of a bitmap do not.
        Rehearsal second = twin_at(taken_);
        if (!follow(second, word_, short_way).changes() ||
            ((second.peek(word_) - taken_ - (taken_ - free_)) & all) != 0)
            return with(Kind::NoLock, Doubt::OthersGetThrough);
        std::vector<u64> writers{all, all / 2 + 1, all / 4 + 1, 1U << 31, 1U << 16, 1U << 15, 1U << 8, 1, 2};
        if (free_ >= 1U << 16) writers.push_back(0);  // a lock that counts down from a bias
        if (known_ != nullptr) writers = {known_->blocking_value};
        for (const u64 value : writers) {
            Rehearsal reader = twin_at(value);
            const std::optional<Course> readers = follow_rival(reader);
            if (!readers) continue;
            shape_.blocking_value = value & all;
            shape_.gives_up = !readers->polls();
            if (known_ != nullptr) return with(Kind::Shared);
            if (readers->polls() && !is_like_a_container(*readers) && takes_it_when_free(reader))
                return with(Kind::Shared);
        }
        return with(Kind::NoLock, Doubt::OthersGetThrough);
    }

    const Rehearsal& start_;
    Rehearsal owner_;
    GuestWord word_;
    const LockShape* known_;
    u64 free_;
    u64 taken_ = 0;
    Course first_;   // of the owner, up to its change of the word
    Course owners_;  // from there on
    LockShape shape_;
};

}  // namespace

std::string_view words_for(Doubt doubt) {
    constexpr auto words = std::to_array<std::string_view>({
        "",
        "smpscope could not follow the code around it",
        "it keeps no other thread out, like a counter or a lock-free list",
        "threads wait for it, but not for a holder, like a barrier",
        "a thread that fails makes a system call, so it may be a sleeping lock",
        "a thread can fail, but no release was seen, like a queue or a flag",
    });
    return words[static_cast<std::size_t>(doubt)];
}

LockShape find_shape(const Rehearsal& start, GuestWord word, const LockShape* known) {
    return ShapeFinder(start, word, known).find();
}

std::optional<FirstLook> find_first_look(const Rehearsal& start, GuestWord word, u64 free_value,
                                         const LockShape& known) {
    Rehearsal lucky = start;
    lucky.poke(word, free_value);
    Rehearsal ahead = lucky;
    const Course course = follow(ahead, word, short_way);
    if (!course.changes() || !course.is_atomic) return std::nullopt;
    follow(lucky, word, course.steps);
    const LockShape shape = find_shape(lucky, word, &known);
    if (!shape.is_lock()) return std::nullopt;

    Rehearsal unlucky = start;
    unlucky.poke(word, known.blocking_value);
    // One that cannot be followed, as when it asks the APIC for its CPU's number, goes by its locked instruction.
    const Course waiting = follow(unlucky, word);
    return FirstLook{shape.kind == Kind::Shared,
                     shape.gives_up || (!waiting.polls() && waiting.end != Course::End::Stops)};
}

bool may_be_waiting(Rehearsal thread, GuestWord word) {
    bool has_written = false;
    for (unsigned steps = 0; steps < short_way; ++steps) {
        if (!thread.step()) return false;
        const std::optional<Rehearsal::Use> use = thread.last_use();
        if (use && use->word.overlaps(word)) return true;
        has_written |= use && use->writes && !thread.is_on_stack(use->word.address);
    }
    return !has_written;  // it may be backing off
}

}  // namespace smpscope
