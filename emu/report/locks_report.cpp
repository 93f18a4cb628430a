// `report locks`.
#include "emu/analysis/locks.h"
#include "emu/base/text.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;

constexpr std::size_t detailed_locks = 3;
constexpr std::size_t sites_in_text = 4;
constexpr std::size_t sites_in_json = 16;
constexpr std::size_t callers_in_text = 3;

void add_distribution(Json& object, const std::string& name, const Histogram& values) {
    object.set(name + "_total", values.total());
    object.set(name + "_mean", rounded_json(values.mean()));
    object.set(name + "_p99", values.percentile(99));
    object.set(name + "_max", values.max());
}

Json lock_sites_json(const std::vector<LockSite>& sites) {
    return list_json(first_of(sites, sites_in_json), [](const LockSite& site) {
        return path_json(site.path).set("count", site.count).set("cycles", site.cycles);
    });
}

Json lock_json(const LockStats& lock) {
    Json object = Json::object({{"name", lock.name},
                                {"class", word_for(lock.shown_class())},
                                {"instances", lock.instances.size()},
                                {"acquisitions", lock.acquisitions},
                                {"contentions", lock.contentions()},
                                {"abandoned", lock.abandoned},
                                {"failed_atomics", lock.failed_atomics}});
    add_distribution(object, "wait", lock.wait);
    add_distribution(object, "hold", lock.hold);
    object.set("discovered", lock.is_discovered).set("unfinished", lock.unfinished).set("overlaps", lock.overlaps);
    object.set("spin_cycles", lock.spinning).set("asleep_cycles", lock.asleep);
    object.set("acquire_total", lock.acquire_total);
    object.set("wait_transfers", lock.wait_transactions);
    object.set("hold_transfers", lock.hold_transactions);
    object.set("transfers_per_acquisition", rounded_json(lock.transfers_per_acquisition()));
    object.set("fairness", rounded_json(lock.fairness()));
    object.set("throughput", rounded_json(lock.throughput()));
    object.set("cpu_acquisitions", Json::array({lock.cpu_acquisitions.begin(), lock.cpu_acquisitions.end()}));
    object.set("waiting_sites", lock_sites_json(lock.waiting_sites));
    object.set("holding_sites", lock_sites_json(lock.holding_sites));
    return object;
}

Json atomic_json(const AtomicStats& atomic) {
    return Json::object({{"name", atomic.name},
                         {"address", address_json(atomic.address)},
                         {"count", atomic.count},
                         {"cycles", atomic.cycles},
                         {"cpus", cpus_json(atomic.cpus)},
                         {"site", path_json(atomic.path)},
                         {"not_a_lock", atomic.doubt.empty() ? Json() : Json(atomic.doubt)}});
}

Table locks_table(std::span<const LockStats> locks) {
    Table table{{{"lock", Name},
                 {"class", Text, Extra},
                 {"acquired"},
                 {"con-\ntended"},
                 {"failed\natomics", Number, Useful},
                 {"wait\ntotal"},
                 {"wait\nmean"},
                 {"wait\np99", Number, Extra},
                 {"wait\nmax", Number, Extra},
                 {"hold\ntotal", Number, Extra},
                 {"hold\nmean"},
                 {"hold\np99", Number, Extra},
                 {"hold\nmax", Number, Extra},
                 {"xfers\n/acq", Number, Useful},
                 {"fair-\nness", Number, Useful}}};
    for (const LockStats& lock : locks) {
        std::vector<std::string> row{lock.label(), std::string(word_for(lock.shown_class())), brief(lock.acquisitions),
                                     brief(lock.contentions()), brief(lock.failed_atomics)};
        for (const Histogram* values : {&lock.wait, &lock.hold}) {
            for (const u64 figure : {values->total(), values->rounded_mean(), values->percentile(99), values->max()}) {
                row.push_back(values->count() == 0 ? "-" : brief(figure));
            }
        }
        row.push_back(fmt::format("{:.1f}", lock.transfers_per_acquisition()));
        row.push_back(fmt::format("{:.2f}", lock.fairness()));
        table.rows.push_back(std::move(row));
    }
    return table;
}

// "caller < its caller", of the frames after the first.
std::string callers_text(const CallPath& path) {
    std::vector<std::string> names;
    for (const Frame& frame : first_of(path, 1 + callers_in_text).subspan(1)) names.push_back(frame.name());
    return join(names, " < ");
}

void add_site_rows(Table& table, const char* label, const std::vector<LockSite>& sites, Cycle total) {
    for (const LockSite& site : first_of(sites, sites_in_text)) {
        table.rows.push_back({&site == sites.data() ? label : "", percent(ratio(site.cycles, total)), brief(site.count),
                              site.path.front().text(), callers_text(site.path)});
    }
}

std::string shares_of_cpus(const LockStats& lock) {
    std::vector<std::pair<u64, unsigned>> counts;
    for_each_bit(lock.cpus, [&](CpuId cpu) { counts.emplace_back(lock.cpu_acquisitions[cpu], cpu); });
    if (counts.size() < 2) return "";
    const auto [fewest, most] = std::ranges::minmax(counts);
    if (fewest.first == most.first)
        return fmt::format("; each of {} CPUs got it {}", counts.size(), plural(most.first, "time"));
    return fmt::format("; CPU {} got it {}, CPU {} only {}", most.second, plural(most.first, "time"), fewest.second,
                       format_count(fewest.first));
}

void add_lock_details(Page& page, const LockStats& lock) {
    page.heading(fmt::format("{}{}: {} contended{}", lock.name, lock.is_discovered ? " (discovered)" : "",
                             percent(lock.contended_share()), shares_of_cpus(lock)));
    if (lock.overlaps != 0)
        page.emphasis(fmt::format("It had two holders at once {}.", plural(lock.overlaps, "time")), 2);
    if (lock.in_vain != 0)
        page.paragraph(fmt::format("Of the contended waits, {} gave up and {} had not ended.",
                                   format_count(lock.in_vain - lock.unfinished), format_count(lock.unfinished)),
                       2);
    if (lock.asleep != 0)
        page.paragraph(fmt::format("The waiters were without a CPU for {} of their waiting.",
                                   percent(ratio(lock.asleep, lock.wait.total()))),
                       2);
    Table sites{{{"", Text}, {"cycles"}, {"times"}, {"call site", Name}, {"called from", List, Useful}}};
    add_site_rows(sites, "waits", lock.waiting_sites, lock.wait.total());
    add_site_rows(sites, "holds", lock.holding_sites, lock.hold.total());
    if (!sites.rows.empty()) page.table(std::move(sites), 2);
}

void add_atomics(Page& page, const std::vector<AtomicStats>& atomics, std::size_t limit) {
    if (atomics.empty()) return page.paragraph("No atomic instruction was contended either.");
    page.heading("Contended atomic instructions, by address");
    Table table{{{"variable", Name},
                 {"address", Text, Extra},
                 {"contended"},
                 {"cycles"},
                 {"CPUs", List, Useful},
                 {"most of all at", Name}}};
    for (const AtomicStats& atomic : first_of(atomics, limit)) {
        table.rows.push_back({atomic.name, fmt::format("{:#x}", atomic.address), brief(atomic.count),
                              brief(atomic.cycles), format_cpu_set(atomic.cpus), atomic.path.front().text()});
    }
    page.table(std::move(table));
    note_remainder(page, limit, atomics.size());
    for (const AtomicStats& atomic : first_of(atomics, limit))
        if (!atomic.doubt.empty())
            page.note(fmt::format("{} is not counted as a lock: {}.", atomic.name, atomic.doubt));
}

}  // namespace

std::string report_locks(const Reading& reading, const ReportRequest& request) {
    LockAnalysis analysis(reading.catalog());
    reading.stream(analysis);
    const LockReport report = analysis.report();
    const std::size_t limit = request.limit(12);
    const std::span<const LockStats> locks = first_of(report.locks, limit);

    if (request.form == Form::Csv) {
        return csv_table(list_json(locks, lock_json), {"name",
                                                       "class",
                                                       "instances",
                                                       "acquisitions",
                                                       "contentions",
                                                       "abandoned",
                                                       "failed_atomics",
                                                       "wait_total",
                                                       "wait_mean",
                                                       "wait_p99",
                                                       "wait_max",
                                                       "hold_total",
                                                       "hold_mean",
                                                       "hold_p99",
                                                       "hold_max",
                                                       "acquire_total",
                                                       "transfers_per_acquisition",
                                                       "fairness",
                                                       "throughput",
                                                       "unfinished",
                                                       "overlaps",
                                                       "spin_cycles",
                                                       "asleep_cycles"});
    }
    if (request.form == Form::Json) {
        Json document = start_json(reading, "locks");
        document.set("locks", list_json(locks, lock_json));
        return document.set("atomics", list_json(first_of(report.atomics, request.top.value_or(100)), atomic_json))
            .dump();
    }

    Page page = start_page(reading, request);
    if (locks.empty()) {
        page.blank_line();
        page.paragraph(
            reading.selection().in_region && !reading.catalog().locks.empty()
                ? "No such lock was taken in the measured region; --whole looks outside it too."
                : "No lock was seen. Spinlocks are discovered; other locks need markers or a --lock-profile.");
        add_atomics(page, report.atomics, limit);
        return page.text();
    }
    page.heading("Locks, by cycles spent waiting");
    const std::size_t hidden = page.table(locks_table(locks));
    note_remainder(page, limit, report.locks.size());
    if (const auto discovered = std::ranges::count_if(locks, &LockStats::is_discovered); discovered != 0) {
        std::vector<std::string> names;
        for (const LockStats& lock : locks)
            if (lock.is_discovered) names.push_back(lock.name);
        page.note(
            discovered == std::ssize(locks)
                ? "These spinlocks were discovered from their behaviour. Sleeping locks need markers or a profile."
                : "Discovered from their behaviour: " + join(names, ", ") + ".");
    }
    if (hidden != 0) page.note(fmt::format("A wider terminal, or --csv, shows {}.", plural(hidden, "more column")));
    for (const LockStats& lock : locks.first(std::min(locks.size(), detailed_locks))) {
        if (&lock == locks.data() || lock.contentions() != 0) add_lock_details(page, lock);
    }
    std::vector<AtomicStats> doubtful = report.atomics;
    std::erase_if(doubtful, [](const AtomicStats& atomic) { return atomic.doubt.empty(); });
    if (!doubtful.empty()) add_atomics(page, doubtful, request.limit(3));
    return page.text();
}

}  // namespace smpscope
