// Saves a machine's state as bytes, and loads it again. Each part has one function, `transfer(Archive&)`, that names
// its fields for both directions. Every number is a LEB128 varint, so the bytes do not depend on the host or on the
// layout of a struct. Loaded bytes are not trusted: a part checks what its own code relies on.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

struct BadArchive : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Archive {
public:
    // Format 1 lacks the seed that each core's delays were drawn under. Formats 1 and 2 lack the files that
    // smpscope supplied.
    static constexpr unsigned newest_format = 3;

    Archive() = default;  // to save
    explicit Archive(std::span<const u8> saved, unsigned format = newest_format)
        : input_(saved), format_(format), loading_(true) {}

    [[nodiscard]] unsigned format() const { return format_; }
    [[nodiscard]] bool is_loading() const { return loading_; }
    [[nodiscard]] bool is_used_up() const { return input_.empty(); }
    [[nodiscard]] std::vector<u8>& output() { return output_; }

    // Numbers, enums, arrays, vectors, strings, optionals, and anything that has a transfer().
    template <class... Fields>
    void operator()(Fields&... fields) {
        (field(fields), ...);
    }
    void bytes(std::span<u8> data);

    // The length of a list: `count` when saving, and what was saved when loading.
    std::size_t length(std::size_t count);
    // Throws a BadArchive.
    void require(bool holds, const char* what) const;

private:
    void number(u64& value);

    template <class T>
    void field(T& value) {
        if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
            auto wide = static_cast<u64>(value);  // NOLINT(bugprone-signed-char-misuse): the cast back undoes it
            number(wide);
            value = static_cast<T>(wide);
            require(static_cast<u64>(value) == wide, "a number is out of range");
        } else if constexpr (requires { value.transfer(*this); }) {
            value.transfer(*this);
        } else {
            if constexpr (requires { value.resize(0); }) value.resize(length(value.size()));
            for (auto& element : value) field(element);
        }
    }
    template <class T>
    void field(std::optional<T>& value) {
        bool present = value.has_value();
        field(present);
        if (!present) return value.reset();
        field(value ? *value : value.emplace());
    }

    std::span<const u8> input_;
    std::vector<u8> output_;
    unsigned format_ = newest_format;
    bool loading_ = false;
};

}  // namespace smpscope
