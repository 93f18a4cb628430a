#include "emu/check/lock_order.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "emu/base/numbers.h"
#include "emu/base/text.h"

namespace smpscope {

LockOrder::Node LockOrder::name_of_lock(LockId lock) {
    while (name_nodes_.size() <= lock) {
        const LockInfo& info = state_.catalog().locks[name_nodes_.size()];
        name_nodes_.push_back(
            names_.try_emplace({info.image, info.name}, static_cast<Node>(names_.size())).first->second);
    }
    return name_nodes_[lock];
}

std::optional<Finding> LockOrder::add(const LockClaim& first, const LockClaim& second) {
    const LockInfo& info = state_.catalog().locks[first.lock];
    if (first.lock == second.lock || info.image != state_.catalog().locks[second.lock].image) return std::nullopt;
    Node from = name_of_lock(first.lock), to = name_of_lock(second.lock);
    if (from == to) {
        if (info.image == kernel_image && info.lock_class != LockClass::Spin) return std::nullopt;
        from = instance | first.lock;
        to = instance | second.lock;
    }
    if (!edges_.try_emplace({from, to}, Edge{first, second}).second) return std::nullopt;
    std::vector<Edge> cycle = shortest_path(to, from);
    if (cycle.empty()) return std::nullopt;
    cycle.push_back({first, second});
    return describe(cycle);
}

void LockOrder::forget(PhysAddr start, u64 size) {
    const auto is_gone = [&](Node node) { return state_.catalog().locks[node & ~instance].physical - start < size; };
    for (auto edge = edges_.lower_bound({instance, 0}); edge != edges_.end();)
        edge = is_gone(edge->first.first) || is_gone(edge->first.second) ? edges_.erase(edge) : std::next(edge);
}

std::vector<LockOrder::Edge> LockOrder::shortest_path(Node from, Node to) const {
    std::map<Node, Node> reached_from{{from, from}};
    for (std::deque<Node> queue{from}; !queue.empty() && !reached_from.contains(to); queue.pop_front()) {
        const Node node = queue.front();
        for (auto edge = edges_.lower_bound({node, 0}); edge != edges_.end() && edge->first.first == node; ++edge)
            if (reached_from.try_emplace(edge->first.second, node).second) queue.push_back(edge->first.second);
    }
    std::vector<Edge> path;
    for (Node node = to; node != from && reached_from.contains(node); node = reached_from[node])
        path.insert(path.begin(), edges_.at({reached_from[node], node}));
    return path;
}

Finding LockOrder::describe(const std::vector<Edge>& cycle) const {
    const auto& locks = state_.catalog().locks;
    const auto is_semaphore = [&](const LockClaim& claim) {
        return locks[claim.lock].lock_class == LockClass::Semaphore;
    };
    const bool by_address = locks[cycle.front().first.lock].name == locks[cycle.front().second.lock].name;
    const auto name = [&](const LockClaim& claim) {
        return state_.lock_name(claim.lock) + (by_address ? fmt::format(" at {:#x}", locks[claim.lock].address) : "");
    };

    Finding finding{"lock-order", ""};
    std::vector<std::string> names, places;
    for (const auto& [first, second] : cycle) {
        // The one that is held came first, though a semaphore's post depends on it.
        const bool posts = is_semaphore(first);
        const LockClaim& held = posts ? second : first;
        const LockClaim& wanted = posts ? first : second;
        const char* verb = posts ? "posts" : is_semaphore(second) ? "waits on" : "wants";
        finding.add(fmt::format("at cycle {}, {} {} {}", format_count(wanted.at.cycle), state_.who(wanted.at), verb,
                                name(wanted)),
                    state_.stack(wanted));
        places.push_back(place_of(finding.passages.back().stack));
        finding.add_detail(fmt::format("while it holds {}, taken here", name(held)), state_.stack(held));
        finding.subjects.push_back(locks[first.lock].name);
        names.push_back(name(first));
    }
    finding.title = fmt::format("lock order cycle, which can deadlock: {} -> {}", join(names, " -> "), names.front());
    const auto sleep = std::ranges::find_if(cycle, is_semaphore, &Edge::second);
    if (cycle.size() == 2 && sleep != cycle.end()) {
        finding.kind = "sleep-with-lock";
        finding.title = fmt::format(
            "sleep with a lock: a thread waits on the semaphore {} while it holds {}, which the poster needs",
            name(sleep->second), name(sleep->first));
    }
    finding.set_cause(places);
    return finding;
}

}  // namespace smpscope
