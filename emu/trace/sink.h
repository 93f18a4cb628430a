// The receiving end of a stream of events. Analyses, checkers, the viewer and the trace writer are all sinks.
#pragma once

#include <vector>

#include "emu/trace/events.h"

namespace smpscope {

// Events come in the order in which they took effect. The Catalog has every id by the time that an event uses it.
class EventSink {
public:
    virtual ~EventSink() = default;

    virtual void on_access(const AccessEvent&) {}
    virtual void on_release(const LineRelease&) {}
    virtual void on_lock(const LockEvent&) {}
    virtual void on_thread(const ThreadEvent&) {}
    virtual void on_object(const ObjectEvent&) {}
    virtual void on_control(const ControlEvent&) {}
    virtual void on_ipi(const IpiEvent&) {}
    virtual void on_sample(const Sample&) {}
    virtual void on_console(const ConsoleEvent&) {}
    virtual void on_command(const CommandEvent&) {}
    virtual void on_cycles(const CyclesEvent&) {}
    virtual void on_stall(const StallEvent&) {}
    // No more events will come.
    virtual void on_end(Cycle) {}

    void put(const AccessEvent& event) { on_access(event); }
    void put(const LineRelease& event) { on_release(event); }
    void put(const LockEvent& event) { on_lock(event); }
    void put(const ThreadEvent& event) { on_thread(event); }
    void put(const ObjectEvent& event) { on_object(event); }
    void put(const ControlEvent& event) { on_control(event); }
    void put(const IpiEvent& event) { on_ipi(event); }
    void put(const Sample& event) { on_sample(event); }
    void put(const ConsoleEvent& event) { on_console(event); }
    void put(const CommandEvent& event) { on_command(event); }
    void put(const CyclesEvent& event) { on_cycles(event); }
    void put(const StallEvent& event) { on_stall(event); }
    void put(const Event& event) {
        std::visit([this](const auto& which) { put(which); }, event);
    }
};

// The base of a sink that treats all events alike: each goes to Derived::take(), a template or a set of overloads.
template <class Derived>
class UniformSink : public EventSink {
public:
    void on_access(const AccessEvent& event) final { self().take(event); }
    void on_release(const LineRelease& event) final { self().take(event); }
    void on_lock(const LockEvent& event) final { self().take(event); }
    void on_thread(const ThreadEvent& event) final { self().take(event); }
    void on_object(const ObjectEvent& event) final { self().take(event); }
    void on_control(const ControlEvent& event) final { self().take(event); }
    void on_ipi(const IpiEvent& event) final { self().take(event); }
    void on_sample(const Sample& event) final { self().take(event); }
    void on_console(const ConsoleEvent& event) final { self().take(event); }
    void on_command(const CommandEvent& event) final { self().take(event); }
    void on_cycles(const CyclesEvent& event) final { self().take(event); }
    void on_stall(const StallEvent& event) final { self().take(event); }

private:
    friend Derived;
    UniformSink() = default;
    Derived& self() { return static_cast<Derived&>(*this); }
};

// Passes each event to several sinks, in the order in which they were added.
class Broadcast final : public UniformSink<Broadcast> {
public:
    Broadcast(std::initializer_list<EventSink*> sinks = {}) : sinks_(sinks) {}
    void add(EventSink& sink) { sinks_.push_back(&sink); }

    void take(const auto& event) {
        for (EventSink* sink : sinks_) sink->put(event);
    }
    void on_end(Cycle cycle) override {
        for (EventSink* sink : sinks_) sink->on_end(cycle);
    }

private:
    std::vector<EventSink*> sinks_;
};

// Keeps the events, at about 90 bytes each: for a chunk of a trace, or a test.
class EventList final : public UniformSink<EventList> {
public:
    void take(const auto& event) { events.emplace_back(event); }

    std::vector<Event> events;
};

}  // namespace smpscope
