// Writes the bundled disk image for the build.
#include <fmt/core.h>

#include <fstream>

#include "guest-kernel/host/bundle.h"

int main(int argc, char** argv) {
    if (argc != 2) {
        fmt::print(stderr, "usage: write_disk FILE\n");
        return 2;
    }
    const auto image = smpscope::bundle::disk({});
    std::ofstream out(argv[1], std::ios::binary);
    if (out.write(reinterpret_cast<const char*>(image.data()), std::ssize(image)).flush()) return 0;
    fmt::print(stderr, "{}: cannot be written\n", argv[1]);
    return 1;
}
