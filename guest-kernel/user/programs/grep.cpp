// Prints the lines that match a pattern. In one, `.` is any character, `*` repeats the one before, `^` and `$` are the
// ends of the line, and `\` makes the next character plain.
#include "guest-kernel/user/lib/command.h"

namespace {

// Follows all the ways through the pattern at once, so no pattern takes more than a pass over the line.
class Pattern {
public:
    static constexpr u32 max_atoms = 63;

    [[nodiscard]] bool parse(StringView text) {
        at_start_ = text.starts_with("^");
        for (u32 i = at_start_ ? 1 : 0; i < text.size(); ++i) {
            const bool last = i + 1 == text.size();
            if (text[i] == '*' && size_ > 0) {
                atoms_[size_ - 1].repeats = true;
            } else if (text[i] == '$' && last) {
                at_end_ = true;
            } else if (size_ == max_atoms) {
                return false;
            } else {
                const bool any = text[i] == '.';
                if (text[i] == '\\' && !last) ++i;
                atoms_[size_++] = {text[i], any, false};
            }
        }
        return true;
    }

    // Bit n of `reached` says that the first n atoms can match up to here.
    [[nodiscard]] bool matches(StringView line) const {
        u64 reached = skip_repeats(1);
        for (const char character : line) {
            if (!at_end_ && has(reached, size_)) return true;
            u64 next = at_start_ ? 0 : 1;
            for (u32 i = 0; i < size_; ++i) {
                const Atom& atom = atoms_[i];
                if (has(reached, i) && (atom.any || atom.character == character))
                    next |= u64{atom.repeats ? 1U : 2U} << i;
            }
            reached = skip_repeats(next);
        }
        return has(reached, size_);
    }

private:
    struct Atom {
        char character;
        bool any;
        bool repeats;
    };

    static bool has(u64 set, u32 bit) { return (set >> bit & 1) != 0; }

    [[nodiscard]] u64 skip_repeats(u64 reached) const {
        for (u32 i = 0; i < size_; ++i) {
            if (atoms_[i].repeats && has(reached, i)) reached |= u64{2} << i;
        }
        return reached;
    }

    Atom atoms_[max_atoms];
    u32 size_ = 0;
    bool at_start_ = false;
    bool at_end_ = false;
};

}  // namespace

int main(int argc, char** argv) {
    if (argc < 2) return usage("grep PATTERN [FILE]...");
    Pattern pattern;
    if (!pattern.parse(argv[1])) return 2 * status_of("grep", argv[1], error::too_long);

    bool found = false;
    const Span<char*> paths = operands(argc, argv).after(1);
    const int failed = for_each_input("grep", paths, [&](int descriptor, StringView name) {
        LineReader reader(descriptor);
        for (StringView line; !(line = reader.next()).empty();) {
            line = line.take_until('\n');
            if (!pattern.matches(line)) continue;
            found = true;
            if (paths.size() > 1) print("{}:", name);
            print("{}\n", line);
        }
        return reader.error();
    });
    return failed != 0 ? 2 : found ? 0 : 1;
}
