// Any number of observers as one. Each gets only the private hits, probes and ticks that it asked for itself.
#pragma once

#include <algorithm>
#include <vector>

#include "emu/machine/observer.h"

namespace smpscope {

class ObserverList final : public MachineObserver {
public:
    void add(MachineObserver& observer) { all_.push_back(&observer); }
    void remove(MachineObserver& observer) { std::erase(all_, &observer); }
    // What to give the engine: nothing, or as few calls as will do.
    [[nodiscard]] Observer* for_engine() {
        if (all_.size() > 1) return this;
        return all_.empty() ? nullptr : all_.front();
    }

    // The first cycle after `now` at which some observer wants a tick.
    [[nodiscard]] Cycle next_tick(Cycle now) const {
        Cycle next = never;
        for (const MachineObserver* observer : all_)
            if (const Cycle interval = observer->tick_interval(); interval != never)
                next = std::min(next, (now / interval + 1) * interval);
        return next;
    }
    void on_tick(Cycle now) override {
        for (MachineObserver* observer : all_)
            if (now % observer->tick_interval() == 0) observer->on_tick(now);
    }

    [[nodiscard]] bool wants_private_hits() const override {
        return std::ranges::any_of(all_, &Observer::wants_private_hits);
    }
    void on_access(const Access& access) override {
        const bool is_for_all = !is_private(access.source) || access.before != access.after;
        for (MachineObserver* observer : all_)
            if (is_for_all || observer->wants_private_hits()) observer->on_access(access);
    }

    [[nodiscard]] bool wants_probe(const CodeSite& site) const override {
        return std::ranges::any_of(all_, [&](const Observer* observer) { return observer->wants_probe(site); });
    }
    void on_probe(const Core& core, const CodeSite& site) override {
        for (MachineObserver* observer : all_)
            if (observer->wants_probe(site)) observer->on_probe(core, site);
    }

    [[nodiscard]] bool wants_timeline() const override { return std::ranges::any_of(all_, &Observer::wants_timeline); }
    [[nodiscard]] bool leaves_function(const CodeSite& site, VirtAddr target) const override {
        return std::ranges::any_of(all_,
                                   [&](const Observer* observer) { return observer->leaves_function(site, target); });
    }

    [[nodiscard]] bool follows_calls() const override { return std::ranges::any_of(all_, &Observer::follows_calls); }
    void on_call(const Core& core, VirtAddr slot, VirtAddr return_address) override {
        tell_all(&Observer::on_call, core, slot, return_address);
    }
    void on_fast_system_call(const Core& core, VirtAddr return_address) override {
        tell_all(&Observer::on_fast_system_call, core, return_address);
    }
    bool before_return(const Core& core, VirtAddr slot) override {
        bool is_wanted = false;
        for (MachineObserver* observer : all_) is_wanted |= observer->before_return(core, slot);
        return is_wanted;
    }
    void on_return(const Core& core, const CodeSite& site) override { tell_all(&Observer::on_return, core, site); }

    [[nodiscard]] bool wants_atomics(bool user) const override {
        return std::ranges::any_of(all_, [&](const Observer* observer) { return observer->wants_atomics(user); });
    }
    void on_atomic(const Core& core, const LockedUpdate& update) override {
        tell_all(&Observer::on_atomic, core, update);
    }
    void on_watched_store(CpuId cpu, const Reference& store, Cycle cycle) override {
        tell_all(&Observer::on_watched_store, cpu, store, cycle);
    }

    void on_release(const LineRelease& release) override { tell_all(&Observer::on_release, release); }
    void on_window_end() override { tell_all(&Observer::on_window_end); }
    void on_events_end() override { tell_all(&Observer::on_events_end); }
    void on_control(const ControlEvent& event) override { tell_all(&Observer::on_control, event); }
    void on_user_code_page(const Core& core, VirtAddr page, std::span<const u8, page_size> bytes) override {
        tell_all(&Observer::on_user_code_page, core, page, bytes);
    }
    void on_start(Engine& engine) override { tell_all(&MachineObserver::on_start, engine); }
    void on_ipi(const IpiEvent& event) override { tell_all(&MachineObserver::on_ipi, event); }
    void on_console(Cycle now, char character) override { tell_all(&MachineObserver::on_console, now, character); }
    void on_command(Cycle now, unsigned index) override { tell_all(&MachineObserver::on_command, now, index); }
    void on_stop(Cycle now) override { tell_all(&MachineObserver::on_stop, now); }

private:
    template <class Method, class... Args>
    void tell_all(Method method, Args&... args) {
        for (MachineObserver* observer : all_) (observer->*method)(args...);
    }

    std::vector<MachineObserver*> all_;
};

}  // namespace smpscope
