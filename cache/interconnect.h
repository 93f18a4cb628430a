// Requests on their way to the directory, and the queue that forms at a busy line. This is the one queue of the cores'
// shared actions, ordered by (cycle, source, sequence).
#pragma once

#include <queue>
#include <vector>

#include "cache/coherence.h"
#include "cache/ram.h"

namespace smpscope {

struct Request {
    enum class Kind : u8 {
        Read,
        Write,
        Turn,  // for no line: the core only wants to act at a moment that all cores have reached
    };
    static constexpr u8 no_slot = 0xff;

    Access access;
    Kind kind = Kind::Read;
    u8 miss_slot = no_slot;  // of the store buffer
};

class Requester {
public:
    virtual ~Requester() = default;
    // `request.access` is complete. If the core had got the line in the meantime, its source is still L1.
    virtual void on_served(const Request& request) = 0;
};

class Interconnect {
public:
    Interconnect(const CacheConfig& config, Coherence& coherence) : trip_(config.request_trip), coherence_(coherence) {}

    // Each core attaches in the order of their numbers.
    void attach(Requester& requester) { sources_.push_back({&requester}); }

    // The request reaches the directory one trip after `departure`.
    void send(const Request& request, Cycle departure);

    [[nodiscard]] Cycle next_event() const { return next_event_; }
    void run_next_event();

    void transfer(Archive& archive, Ram& ram, Cycle now);

private:
    using RequestNumber = u16;

    struct Source {
        Requester* requester = nullptr;
        u64 sent = 0;
    };
    struct InFlight {
        Request request;
        Cycle arrival = 0;
        u64 order = 0;  // source and sequence
        RequestNumber next_waiter = 0;
        bool queued = false;
    };
    struct Event {
        Cycle cycle;
        u64 order;
        RequestNumber number;

        bool operator<(const Event& other) const {
            return cycle != other.cycle ? cycle > other.cycle : order > other.order;
        }
    };

    void restore(Archive& archive, const std::vector<InFlight>& queue, Cycle cycle);
    void schedule(RequestNumber number, Cycle cycle);
    void arrive(RequestNumber number, Cycle now);
    void serve(RequestNumber number, Cycle now);

    Cycle trip_;
    Coherence& coherence_;
    std::vector<Source> sources_;
    std::vector<InFlight> in_flight_{1};  // number 0 means none
    std::vector<RequestNumber> unused_;
    std::priority_queue<Event> events_;
    Cycle next_event_ = never;
};

}  // namespace smpscope
