#include "emu/boot_script/pattern.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <array>

#include "emu/base/error.h"

namespace smpscope::boot_script {
namespace {

std::string pcre_message(int error) {
    std::array<PCRE2_UCHAR, 256> text{};
    pcre2_get_error_message(error, text.data(), text.size());
    return reinterpret_cast<const char*>(text.data());
}

}  // namespace

Pattern::Pattern(const TomlNode& node) : place(node.place) {
    const std::string& expression = node.as_string();
    at_place(node.where(), [&] { compile(expression); });
}

void Pattern::compile(std::string expression) {
    source = std::move(expression);
    int error = 0;
    PCRE2_SIZE offset = 0;
    code.reset(pcre2_compile(reinterpret_cast<PCRE2_SPTR>(source.data()), source.size(), PCRE2_MULTILINE, &error,
                             &offset, nullptr),
               pcre2_code_free);
    if (!code) {
        throw InputError("not a regular expression: {} at character {}; \\Q...\\E quotes plain text",
                         pcre_message(error), offset);
    }
    if (Search(*this).find_in("") && Search(*this).find_in("\x01"))
        throw InputError("any text matches this, so it checks nothing");
}

std::optional<Match> Search::find_in(std::string_view text) {
    const std::string_view subject = text.substr(begin_);
    const std::unique_ptr<pcre2_match_data, decltype(&pcre2_match_data_free)> data(pcre2_match_data_create(1, nullptr),
                                                                                   pcre2_match_data_free);
    // After a newline the next line has not ended: it has not begun.
    const u32 options = PCRE2_PARTIAL_SOFT | (subject.ends_with('\n') ? PCRE2_NOTEOL : 0);
    const int result = pcre2_match(pattern_->code.get(), reinterpret_cast<PCRE2_SPTR>(subject.data()), subject.size(),
                                   from_ - begin_, options, data.get(), nullptr);
    const PCRE2_SIZE* found = pcre2_get_ovector_pointer(data.get());
    if (result >= 0) return Match{begin_ + found[0], begin_ + found[1]};
    if (result != PCRE2_ERROR_PARTIAL && result != PCRE2_ERROR_NOMATCH)
        throw InputError("{}: /{}/: {}; simplify the expression", pattern_->place, pattern_->source,
                         pcre_message(result));
    from_ = result == PCRE2_ERROR_PARTIAL ? begin_ + found[0] : text.size();
    return std::nullopt;
}

}  // namespace smpscope::boot_script
