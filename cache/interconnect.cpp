#include "cache/interconnect.h"

#include <cassert>

namespace smpscope {

void Interconnect::send(const Request& request, Cycle departure) {
    if (unused_.empty()) {
        unused_.push_back(static_cast<RequestNumber>(in_flight_.size()));
        in_flight_.emplace_back();
    }
    const RequestNumber number = unused_.back();
    unused_.pop_back();
    const CpuId cpu = request.access.cpu;
    in_flight_[number] = {request, departure + trip_, u64{cpu} << 56 | sources_[cpu].sent++};
    schedule(number, departure + trip_);
}

void Interconnect::schedule(RequestNumber number, Cycle cycle) {
    events_.push({cycle, in_flight_[number].order, number});
    next_event_ = events_.top().cycle;
}

void Interconnect::run_next_event() {
    const Event event = events_.top();
    events_.pop();
    next_event_ = events_.empty() ? never : events_.top().cycle;
    if (in_flight_[event.number].request.kind == Request::Kind::Turn) return serve(event.number, event.cycle);
    arrive(event.number, event.cycle);
}

// Of the requests that wait for a line only the first has an event, at the cycle when the line comes free.
void Interconnect::arrive(RequestNumber number, Cycle now) {
    InFlight& flight = in_flight_[number];
    DirectoryEntry* entry = coherence_.directory().find(line_of(flight.request.access.physical));
    if (!entry || (entry->first_waiter == 0 && entry->busy_until <= now)) return serve(number, now);

    assert((!flight.queued || entry->first_waiter == number) && "only the first of a line's waiters has an event");
    if (!flight.queued) {
        flight.queued = true;
        (entry->first_waiter == 0 ? entry->first_waiter : in_flight_[entry->last_waiter].next_waiter) = number;
        entry->last_waiter = number;
    }
    if (entry->first_waiter != number) return;
    if (entry->busy_until > now) return schedule(number, entry->busy_until);
    entry->first_waiter = flight.next_waiter;
    serve(number, now);
}

void Interconnect::serve(RequestNumber number, Cycle now) {
    InFlight flight = in_flight_[number];
    unused_.push_back(number);
    Access& access = flight.request.access;
    assert(now >= flight.arrival && "a request is served only after it has reached the directory");
    access.cycle = now;
    access.queued = static_cast<u32>(now - flight.arrival);

    const LineAddr line = line_of(access.physical);
    const bool write = flight.request.kind == Request::Kind::Write;
    if (flight.request.kind != Request::Kind::Turn && !permits(coherence_.state_of(access.cpu, line), write)) {
        coherence_.transact(access, write, now);
    }
    if (flight.next_waiter != 0)
        schedule(flight.next_waiter, std::max(now, coherence_.directory().find(line)->busy_until));
    sources_[access.cpu].requester->on_served(flight.request);
}

}  // namespace smpscope
