// A TOML document as a tree whose nodes know their file and line. The TOML library stays behind it.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

// Every accessor throws an InputError such as "my.toml:7: l2.ways = 0: must be between 1 and 32".
struct TomlNode {
    enum class Kind : u8 { Scalar, Array, Table };

    Kind kind = Kind::Table;
    std::string key;    // "ways"; an array's items have the array's
    std::string path;   // "l2.ways"
    std::string place;  // "my.toml:7"
    // A scalar of any type as text, so that 512, "512" and "512M" go through the parsers of the command line.
    std::string text;
    std::vector<TomlNode> children;  // in the order of the file

    static TomlNode parse(std::string_view document, const std::string& file_name);
    static TomlNode read(const std::string& file_path);

    [[nodiscard]] const std::string& as_string() const;
    [[nodiscard]] u64 as_count(u64 min = 0, u64 max = ~u64{0}) const;
    // An array's items, or else this node alone.
    [[nodiscard]] std::span<const TomlNode> as_list() const;
    [[nodiscard]] std::span<const TomlNode> members() const;

    [[nodiscard]] const TomlNode* find(std::string_view name) const;
    [[nodiscard]] const TomlNode& at(std::string_view name) const;
    // Refuses a key of this table that is not one of `valid`, and names the nearest that is.
    void check_keys(const std::vector<std::string>& valid) const;

    // "my.toml:7: l2.ways = 0", for at_place().
    [[nodiscard]] std::string where() const;
    [[noreturn]] void fail(std::string_view cause) const;
};

}  // namespace smpscope
