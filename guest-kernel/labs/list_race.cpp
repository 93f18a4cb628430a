// Two CPUs push nodes on one list. If both read the head before either writes it, both new nodes point to the same
// successor, and the second write of the head drops the first node.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/sync/guarded.h"

struct ListNode {
    ListNode* next;
};

constexpr u32 nodes_per_cpu = 256;

alignas(cache_line) ListNode list_nodes[2][nodes_per_cpu];
alignas(cache_line) ListNode* list_head;
alignas(cache_line) constinit Spinlock list_lock{"list"};

namespace {

void insert(ListNode& node) {
    node.next = list_head;
    list_head = &node;
}

void insert_under_lock(ListNode& node) {
    const Guard held(list_lock);
    insert(node);
}

}  // namespace

bool list_race_lab(Variant variant) {
    list_head = nullptr;
    run_together("inserter", 2, [variant](u32 cpu) {
        UnevenWork work(cpu);
        for (ListNode& node : list_nodes[cpu]) {
            variant == Variant::Broken ? insert(node) : insert_under_lock(node);
            work.up_to(500);
        }
    });

    u32 found = 0;
    for (const ListNode* node = list_head; node != nullptr; node = node->next) ++found;
    say("{} nodes inserted, {} on the list, {} lost\n", 2 * nodes_per_cpu, found, 2 * nodes_per_cpu - found);
    return found != 2 * nodes_per_cpu;
}
