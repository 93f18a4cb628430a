#include "emu/base/json.h"

#include <nlohmann/json.hpp>

#include "emu/base/error.h"

namespace smpscope {
namespace {

using LibraryJson = nlohmann::ordered_json;

LibraryJson to_library(const Json& json) {
    return std::visit(
        []<class T>(const T& value) -> LibraryJson {
            if constexpr (std::is_same_v<T, Json::Array>) {
                auto array = LibraryJson::array();
                for (const Json& item : value) array.push_back(to_library(item));
                return array;
            } else if constexpr (std::is_same_v<T, Json::Object>) {
                auto object = LibraryJson::object();
                for (const auto& [key, member] : value) object[key] = to_library(member);
                return object;
            } else {
                return value;
            }
        },
        json.value());
}

Json from_library(const LibraryJson& json) {
    if (json.is_boolean()) return json.get<bool>();
    if (json.is_number_unsigned()) return json.get<u64>();
    if (json.is_number_integer()) return json.get<i64>();
    if (json.is_number_float()) return json.get<double>();
    if (json.is_string()) return json.get<std::string>();
    if (json.is_null()) return {};
    Json result = json.is_array() ? Json::array() : Json::object();
    for (auto child = json.begin(); child != json.end(); ++child) {
        if (json.is_array())
            result.push(from_library(*child));
        else
            result.set(child.key(), from_library(*child));
    }
    return result;
}

std::string serialize(const Json& json, int indent) {
    return to_library(json).dump(indent, ' ', false, LibraryJson::error_handler_t::replace);
}

template <class T>
const T& expect_type(const Json::Value& value, std::string_view name) {
    if (const T* typed = std::get_if<T>(&value)) return *typed;
    throw InputError("a JSON value should be {}, and is not", name);
}

}  // namespace

Json::Json() = default;
Json::Json(bool value) : value_(value) {}
Json::Json(double value) : value_(value) {}
Json::Json(std::string value) : value_(std::move(value)) {}
Json::Json(std::string_view value) : value_(std::string(value)) {}
Json::Json(const char* value) : value_(std::string(value)) {}
Json::Json(Value value) : value_(std::move(value)) {}
Json::Json(const Json&) = default;
Json::Json(Json&&) noexcept = default;
Json& Json::operator=(const Json&) = default;
Json& Json::operator=(Json&&) noexcept = default;
Json::~Json() = default;

Json Json::array(Array items) { return Json(Value(std::move(items))); }
Json Json::object(Object members) { return Json(Value(std::move(members))); }

Json Json::parse(std::string_view text) {
    const auto limit_depth = [](int depth, LibraryJson::parse_event_t, LibraryJson&) {
        constexpr int deepest = 100;
        if (depth > deepest) throw InputError("JSON nested more than {} deep", deepest);
        return true;
    };
    try {
        return from_library(LibraryJson::parse(text, limit_depth));
    } catch (const LibraryJson::exception& error) {
        const std::string_view message = error.what();  // "[json.exception.KIND] CAUSE"
        throw InputError("not JSON: {}", message.substr(message.find(' ') + 1));
    }
}

Json& Json::push(Json item) {
    std::get<Array>(value_).push_back(std::move(item));
    return *this;
}

Json& Json::set(std::string key, Json value) {
    auto& all = std::get<Object>(value_);
    const auto existing = std::ranges::find(all, key, &Object::value_type::first);
    if (existing != all.end())
        existing->second = std::move(value);
    else
        all.emplace_back(std::move(key), std::move(value));
    return *this;
}

bool Json::as_bool() const { return expect_type<bool>(value_, "true or false"); }
u64 Json::as_count() const { return expect_type<u64>(value_, "a count"); }
const std::string& Json::as_string() const { return expect_type<std::string>(value_, "a string"); }
const Json::Array& Json::items() const { return expect_type<Array>(value_, "a list"); }
const Json::Object& Json::members() const { return expect_type<Object>(value_, "an object"); }

double Json::as_number() const {
    if (const u64* count = std::get_if<u64>(&value_)) return static_cast<double>(*count);
    if (const i64* negative = std::get_if<i64>(&value_)) return static_cast<double>(*negative);
    return expect_type<double>(value_, "a number");
}

const Json* Json::find(std::string_view key) const {
    for (const auto& [name, member] : members())
        if (name == key) return &member;
    return nullptr;
}

const Json& Json::at(std::string_view key) const {
    if (const Json* member = find(key)) return *member;
    throw InputError("the JSON key \"{}\" is missing", key);
}

std::string Json::dump() const { return serialize(*this, 2) + '\n'; }
std::string Json::dump_line() const { return serialize(*this, -1); }

bool Json::operator==(const Json& other) const { return value_ == other.value_; }

}  // namespace smpscope
