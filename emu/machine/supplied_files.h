// The files of a run that the command line does not name, because smpscope or the host supplies them: the built-in
// machines, the bundled kernel with its programs and sources, and SeaBIOS. They change from one release to the next.
// A snapshot therefore carries them, and a restored run takes them from there.
#pragma once

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

#include "emu/ground/types.h"
#include "guest-kernel/host/bundle.h"

namespace smpscope {

class Archive;

class SuppliedFiles {
public:
    // Snapshots of formats 1 and 2 carry no files. These are the ones that the releases which wrote them supplied.
    static SuppliedFiles of_first_releases(bool with_bundled_guest);

    // The file of that name. If there is none yet, `make` gives its bytes.
    const std::vector<u8>& get(const std::string& name, const auto& make) {
        const auto known = std::ranges::find(files_, name, &bundle::File::name);
        if (known != files_.end()) return known->bytes;
        bundle::File file{name, make()};
        return files_.emplace_back(std::move(file)).bytes;
    }

    // The text of a built-in machine.
    std::string_view machine(std::string_view name, std::string_view text_of_this_release);

    // Takes the bundled guest from this release, unless it is here already, and returns its kernel.
    const std::vector<u8>& bundled_kernel();
    // After that: as bundle::programs() and bundle::sources() give them.
    [[nodiscard]] std::vector<bundle::File> bundled_programs() const { return under("programs/"); }
    [[nodiscard]] std::vector<bundle::File> bundled_sources() const { return under("sources/"); }

    void transfer(Archive& archive);

private:
    [[nodiscard]] std::vector<bundle::File> under(std::string_view folder) const;

    std::deque<bundle::File> files_;  // the order of the programs decides the layout of the bundled disk
};

}  // namespace smpscope
