// A doubly linked list whose links are in its items, so that it never allocates. An item is in one list at a time.
#pragma once

#include "guest-kernel/lib/types.h"

template <typename T>
struct ListLinks {
    T* next = nullptr;
    T* previous = nullptr;
};

// T has a member `ListLinks<T> links`.
template <typename T>
class List {
public:
    [[nodiscard]] bool empty() const { return first_ == nullptr; }
    [[nodiscard]] T* first() const { return first_; }
    [[nodiscard]] T* last() const { return last_; }

    void push_front(T& item) { insert(item, nullptr, first_); }
    void push_back(T& item) { insert(item, last_, nullptr); }

    void remove(T& item) {
        const auto [next, previous] = item.links;
        (previous != nullptr ? previous->links.next : first_) = next;
        (next != nullptr ? next->links.previous : last_) = previous;
    }

    // It reads one item ahead, so a loop may remove the item that it is at.
    class Iterator {
    public:
        explicit Iterator(T* item) : next_(item) { ++*this; }
        T& operator*() const { return *item_; }
        bool operator!=(const Iterator& other) const { return item_ != other.item_; }
        void operator++() {
            item_ = next_;
            if (item_ != nullptr) next_ = item_->links.next;
        }

    private:
        T* item_ = nullptr;
        T* next_;
    };
    [[nodiscard]] Iterator begin() const { return Iterator(first_); }
    [[nodiscard]] Iterator end() const { return Iterator(nullptr); }

private:
    void insert(T& item, T* previous, T* next) {
        item.links = {next, previous};
        (previous != nullptr ? previous->links.next : first_) = &item;
        (next != nullptr ? next->links.previous : last_) = &item;
    }

    T* first_ = nullptr;
    T* last_ = nullptr;
};
