// A JSON value whose objects keep their order. The JSON library, which is slow to compile, stays behind it.
//
//     Json::object({{"format", 1}, {"cpus", Json::array()}}).dump()
#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

class Json {
public:
    using Array = std::vector<Json>;
    using Object = std::vector<std::pair<std::string, Json>>;
    using Value = std::variant<std::nullptr_t, bool, u64, i64, double, std::string, Array, Object>;

    Json();  // null
    Json(bool value);
    Json(double value);
    Json(std::string value);
    Json(std::string_view value);
    Json(const char* value);
    template <std::integral T>
    Json(T value) : Json(std::cmp_less(+value, 0) ? Value(static_cast<i64>(value)) : Value(static_cast<u64>(value))) {}
    explicit Json(Value value);

    Json(const Json&);
    Json(Json&&) noexcept;
    Json& operator=(const Json&);
    Json& operator=(Json&&) noexcept;
    ~Json();

    static Json array(Array items = {});
    static Json object(Object members = {});
    // This and the accessors throw an InputError for what is not as expected; the caller adds the file's name.
    static Json parse(std::string_view text);

    Json& push(Json item);
    Json& set(std::string key, Json value);

    [[nodiscard]] const Value& value() const { return value_; }
    [[nodiscard]] bool as_bool() const;
    [[nodiscard]] u64 as_count() const;
    [[nodiscard]] double as_number() const;
    [[nodiscard]] const std::string& as_string() const;
    [[nodiscard]] const Array& items() const;
    [[nodiscard]] const Object& members() const;
    [[nodiscard]] const Json* find(std::string_view key) const;
    [[nodiscard]] const Json& at(std::string_view key) const;

    // Bytes that are not UTF-8 become U+FFFD.
    [[nodiscard]] std::string dump() const;       // indented, with a newline at the end
    [[nodiscard]] std::string dump_line() const;  // without any white space

    bool operator==(const Json& other) const;

private:
    Value value_;
};

}  // namespace smpscope
