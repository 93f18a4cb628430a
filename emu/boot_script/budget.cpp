#include "emu/boot_script/budget.h"

#include <algorithm>

#include "emu/analysis/lines.h"
#include "emu/analysis/locks.h"
#include "emu/base/text.h"
#include "emu/record/recorder.h"
#include "emu/run/session.h"
#include "emu/trace/filter.h"

namespace smpscope::boot_script {
namespace {

// In the order in which machine_figures(), lock_figures() and line_figures() give them.
std::vector<std::string> figure_names(Budget::Scope scope) {
    if (scope == Budget::Scope::Lock)
        return {"acquisitions", "contentions", "wait_total", "hold_total", "wait_max", "hold_max"};
    if (scope == Budget::Scope::Line) return {"transfers", "hitm", "hitm_local", "hitm_remote", "stall"};
    return {"cycles", "instructions", "transactions", "hitm"};
}

Budget::Limit read_limit(const TomlNode& node) {
    Budget::Limit limit{node.key, node.place};
    if (node.kind != TomlNode::Kind::Table)
        node.fail(fmt::format("write {} = {{ max = N }}, with min, max or both", node.key));
    node.check_keys({"min", "max"});
    if (const TomlNode* min = node.find("min")) limit.min = min->as_count();
    if (const TomlNode* max = node.find("max")) limit.max = max->as_count(limit.min);
    if (limit.min == 0 && !node.find("max")) node.fail("allows any value: give it max, or a min above 0");
    return limit;
}

Selection selection_of(const Budget& budget) {
    Selection selection;
    const bool is_address = budget.subject.starts_with("0x");
    selection.add(budget.scope == Budget::Scope::Lock ? "lock" : is_address ? "address" : "symbol", budget.subject);
    return selection;
}

std::string allowed_range(const Budget::Limit& limit) {
    if (limit.min == limit.max) return "exactly " + format_count(limit.min);
    if (limit.min == 0) return "at most " + format_count(limit.max);
    if (limit.max == ~u64{0}) return "at least " + format_count(limit.min);
    return fmt::format("from {} to {}", format_count(limit.min), format_count(limit.max));
}

}  // namespace

Budget Budget::parse(const TomlNode& table, std::size_t step_count) {
    Budget budget;
    budget.place = table.place;
    const TomlNode* lock = table.find("lock");
    const TomlNode* line = table.find("line");
    if (lock && line) line->fail("a budget is for a lock or a line, not both");
    if (const TomlNode* subject = lock ? lock : line) {
        budget.scope = lock ? Scope::Lock : Scope::Line;
        budget.subject = subject->as_string();
        budget.place = subject->place;
        // TOML hands an address without quotes over in decimal.
        if (line && !budget.subject.empty() && budget.subject.find_first_not_of("0123456789") == std::string::npos)
            budget.subject = fmt::format("{:#x}", line->as_count());
        if (budget.subject.empty()) subject->fail("the name is empty");
        at_place(subject->where(), [&] { selection_of(budget); });
    }

    const std::vector<std::string> figures = figure_names(budget.scope);
    std::vector<std::string> keys{"lock", "line", "from-step"};
    keys.insert(keys.end(), figures.begin(), figures.end());
    table.check_keys(keys);
    for (const TomlNode& member : table.members())
        if (std::ranges::count(figures, member.key) != 0) budget.limits.push_back(read_limit(member));
    if (budget.limits.empty()) table.fail("limits nothing: add one of " + join(figures, ", "));
    if (const TomlNode* from = table.find("from-step")) budget.from_step = from->as_count(0, step_count);
    return budget;
}

// The analyses behind `report locks --whole` and `report lines --whole`, so that a budget's figure can be looked into
// there.
class Meter::Analyses final : public UniformSink<Analyses> {
public:
    Analyses(const Catalog& catalog, const Budget& budget, bool has_commands)
        : catalog_(catalog), budget_(budget), filter_(catalog, selection_of(budget), analyses_) {
        if (budget.from_step ? budget.from_step != 0 : has_commands) filter_.start_at(never);
    }

    void take(const CommandEvent& event) {
        if (!budget_.from_step && event.index == 0) open_at(event.cycle);
    }
    void take(const auto& event) { filter_.put(event); }
    void on_end(Cycle cycle) override { filter_.on_end(cycle); }

    // What is wrong with the subject's name, if anything is. A misspelt one would otherwise meet any maximum.
    [[nodiscard]] std::string missing_subject() const {
        try {
            check_selection(catalog_, selection_of(budget_));
            return "";
        } catch (const InputError& error) {
            const std::string_view message = error.what();
            const std::size_t remedy = message.rfind("; ");
            return fmt::format("the guest has none by that name{}",
                               remedy == std::string_view::npos ? "" : message.substr(remedy));
        }
    }

    [[nodiscard]] std::vector<u64> lock_figures() const {
        u64 acquisitions = 0, contentions = 0, wait_total = 0, hold_total = 0, wait_max = 0, hold_max = 0;
        for (const LockStats& lock : locks_.report().locks) {
            if (!matches_pattern(budget_.subject, lock.name)) continue;
            acquisitions += lock.acquisitions;
            contentions += lock.contentions();
            wait_total += lock.wait.total();
            hold_total += lock.hold.total();
            wait_max = std::max(wait_max, lock.wait.max());
            hold_max = std::max(hold_max, lock.hold.max());
        }
        return {acquisitions, contentions, wait_total, hold_total, wait_max, hold_max};
    }

    [[nodiscard]] std::vector<u64> line_figures() const {
        const LineCounts total = lines_.report(0).total;
        return {total.transfers, total.hitm_local + total.hitm_remote, total.hitm_local, total.hitm_remote,
                total.stall};
    }

    void open_at(Cycle cycle) { filter_.start_at(cycle); }

private:
    const Catalog& catalog_;
    const Budget& budget_;
    LockAnalysis locks_{catalog_};
    LineAnalysis lines_{catalog_};
    Broadcast analyses_{budget_.scope == Budget::Scope::Lock ? static_cast<EventSink*>(&locks_) : &lines_};
    Filter filter_;
};

Meter::Meter(const Budget& budget, Session& session, bool has_commands)
    : budget_(budget), session_(session), at_start_(machine_figures()) {
    if (budget.scope == Budget::Scope::Machine) return;
    analyses_ = std::make_unique<Analyses>(session.recorder().catalog(), budget, has_commands);
    session.recorder().add_sink(*analyses_);
}

Meter::~Meter() = default;

std::vector<u64> Meter::machine_figures() const {
    const Engine& engine = session_.machine().engine();
    u64 instructions = 0, transactions = 0, hitm = 0;
    for (unsigned cpu = 0; cpu < engine.cpus(); ++cpu) {
        const CoreStatistics counts = engine.core(static_cast<CpuId>(cpu)).statistics();
        instructions += counts.instructions;
        transactions += counts.transactions;
        hitm += counts.hitm_local + counts.hitm_remote;
    }
    return {engine.now(), instructions, transactions, hitm};
}

void Meter::on_step(std::size_t number) {
    if (number != budget_.from_step) return;
    at_start_ = machine_figures();
    if (analyses_) analyses_->open_at(session_.machine().now());
}

void Meter::judge(std::vector<Reading>& readings, std::vector<Failure>& failures) const {
    std::vector<u64> values = machine_figures();
    std::ranges::transform(values, at_start_, values.begin(), std::minus{});
    std::string of_subject;
    if (analyses_) {
        const bool is_lock = budget_.scope == Budget::Scope::Lock;
        if (const std::string missing = analyses_->missing_subject(); !missing.empty())
            return failures.push_back(
                {budget_.place, fmt::format("a {} named {}", is_lock ? "lock" : "variable", budget_.subject), missing});
        values = is_lock ? analyses_->lock_figures() : analyses_->line_figures();
        of_subject = fmt::format(" of {} {}", is_lock ? "lock" : "line", budget_.subject);
    }

    const std::vector<std::string> names = figure_names(budget_.scope);
    for (const Budget::Limit& limit : budget_.limits) {
        const u64 value = values[static_cast<std::size_t>(std::ranges::find(names, limit.figure) - names.begin())];
        readings.push_back({limit.figure + of_subject, value});
        if (value < limit.min || value > limit.max)
            failures.push_back(
                {limit.place, fmt::format("{} {}", readings.back().figure, allowed_range(limit)), format_count(value)});
    }
}

}  // namespace smpscope::boot_script
