#include "guest-kernel/sys/descriptors.h"

#include "guest-kernel/proc/thread_group.h"

Ref<File> file_of(u32 descriptor) {
    if (descriptor >= max_descriptors) return {};
    return current_group().files.lock()->descriptors[descriptor];
}

int add_descriptor(const Ref<File>& file) {
    auto files = current_group().files.lock();
    for (u32 descriptor = 0; descriptor < max_descriptors; ++descriptor) {
        if (files->descriptors[descriptor]) continue;
        files->descriptors[descriptor] = file;
        return static_cast<int>(descriptor);
    }
    return error::too_many;
}

int close_descriptor(u32 descriptor) {
    if (descriptor >= max_descriptors) return error::bad_descriptor;
    // Moved out, so that the file is released after the spinlock.
    const Ref<File> file = move(current_group().files.lock()->descriptors[descriptor]);
    return file ? 0 : error::bad_descriptor;
}
