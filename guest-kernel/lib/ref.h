// Counted references to objects that several threads share.
#pragma once

#include "guest-kernel/lib/atomic.h"

class RefCount {
public:
    void add() { count_.fetch_add(1); }
    // Says whether that was the last reference.
    [[nodiscard]] bool drop() { return count_.fetch_sub(1) == 1; }
    [[nodiscard]] bool shared() const { return count_.load() > 1; }

private:
    Atomic<u32> count_;
};

// Owns one reference, or none. T has retain() and release(). Releasing can sleep, so hold no spinlock when a Ref dies.
template <typename T>
class Ref {
public:
    Ref() = default;
    Ref(const Ref& other) : Ref(share(other.object_)) {}
    Ref(Ref&& other) noexcept : object_(other.leak()) {}
    Ref& operator=(Ref other) noexcept {
        other.object_ = exchange(object_, other.object_);
        return *this;
    }
    ~Ref() {
        if (object_ != nullptr) object_->release();
    }

    // Takes over a reference that has been counted already.
    [[nodiscard]] static Ref adopt(T* object) {
        Ref ref;
        ref.object_ = object;
        return ref;
    }
    // Counts a new one.
    [[nodiscard]] static Ref share(T* object) {
        if (object != nullptr) object->retain();
        return adopt(object);
    }
    // Leaves it to the caller to release the object.
    [[nodiscard]] T* leak() { return exchange(object_, nullptr); }

    explicit operator bool() const { return object_ != nullptr; }
    T* operator->() const { return object_; }
    T& operator*() const { return *object_; }

private:
    T* object_ = nullptr;
};
