#include "emu/boot_script/results.h"

#include <algorithm>

#include "emu/base/text.h"

namespace smpscope::boot_script {
namespace {

constexpr std::size_t tail_lines = 12, tail_bytes = 4000, all_lines = ~std::size_t{0};

std::string_view tail_of(std::string_view text, std::size_t lines) {
    if (lines == all_lines) return text;
    std::size_t start = text.size() - (text.ends_with('\n') ? 1 : 0);
    for (; lines > 0 && start != 0 && start != std::string_view::npos; --lines) start = text.rfind('\n', start - 1);
    start = start == std::string_view::npos || lines > 0 ? 0 : start + 1;
    return text.substr(std::max(start, text.size() - std::min(text.size(), tail_bytes)));
}

// The guest's text, set off by a bar.
std::string quote_block(std::string_view text, std::size_t lines) {
    std::string_view tail = tail_of(text, lines);
    std::string block = tail.size() < text.size() ? "      | ...\n" : "";
    if (tail.empty()) return block;
    if (tail.ends_with('\n')) tail.remove_suffix(1);
    for (const std::string& line : split(tail, '\n')) block += fmt::format("      | {}\n", printable(line));
    return block;
}

// The first line goes beside the label, and any others below it.
std::string labelled(std::string_view label, std::string_view text) {
    const std::size_t newline = std::min(text.find('\n'), text.size());
    return fmt::format("    {:<10}{}\n{}", label, printable(text.substr(0, std::min(newline, tail_bytes))),
                       quote_block(text.substr(std::min(newline + 1, text.size())), tail_lines));
}

std::string details_of(const Verdict& verdict, bool verbose) {
    if (verdict.kind() == Verdict::Kind::Error) return fmt::format("  {}\n", printable(verdict.error));
    std::string text;
    for (const std::string& warning : verdict.warnings) text += fmt::format("  warning: {}\n", printable(warning));
    if (verdict.failures.empty() && !verbose) return text;
    for (const Failure& failure : verdict.failures)
        text += fmt::format("  {}\n{}{}", printable(failure.place), labelled("expected", failure.expected),
                            labelled("actual", failure.actual));
    if (verbose)
        for (const Reading& reading : verdict.readings)
            text += fmt::format("  {}: {}\n", printable(reading.figure), format_count(reading.value));
    text += verdict.transcript.empty()
                ? "  console: nothing\n"
                : "  console:\n" + quote_block(verdict.transcript, verbose ? all_lines : tail_lines);
    if (!verdict.diagnosis.empty()) text += "  diagnosis:\n" + quote_block(verdict.diagnosis, all_lines);
    return text + fmt::format("  replay: {}\n", printable(verdict.replay));
}

// For text that printable() has seen. XML has no way to write the two non-characters that it lets through.
std::string xml_escaped(std::string_view text) {
    std::string escaped;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const std::string_view next = text.substr(at, 3);
        if (next == "\uFFFE" || next == "\uFFFF") {
            escaped += "\uFFFD";
            at += 2;
        } else if (std::string_view("<>&\"").find(text[at]) != std::string_view::npos) {
            escaped += fmt::format("&#{};", int{text[at]});
        } else {
            escaped += text[at];
        }
    }
    return escaped;
}

std::string xml_attribute(std::string_view text) { return xml_escaped(printable(text)); }

std::ptrdiff_t count_of_kind(std::span<const Verdict> verdicts, Verdict::Kind kind) {
    return std::ranges::count(verdicts, kind, &Verdict::kind);
}

std::string junit_counts(std::span<const Verdict> verdicts) {
    using enum Verdict::Kind;
    double seconds = 0;
    for (const Verdict& verdict : verdicts) seconds += verdict.seconds;
    return fmt::format(R"(tests="{}" failures="{}" errors="{}" time="{:.3f}")", verdicts.size(),
                       count_of_kind(verdicts, Failed), count_of_kind(verdicts, Error), seconds);
}

std::string junit_case(const Case& test, const Verdict& verdict) {
    std::string body;
    if (verdict.kind() == Verdict::Kind::NotRun) body = "      <skipped message=\"interrupted\"/>\n";
    if (verdict.kind() == Verdict::Kind::Error)
        body = fmt::format("      <error message=\"{}\"/>\n", xml_attribute(verdict.error));
    if (verdict.kind() == Verdict::Kind::Failed) {
        const Failure& first = verdict.failures.front();
        body = fmt::format("      <failure message=\"{}\">{}</failure>\n",
                           xml_attribute(first.place + ": expected " + first.expected),
                           xml_escaped(details_of(verdict, false)));
    }
    return fmt::format("    <testcase classname=\"{}\" name=\"{}\" time=\"{:.3f}\"{}\n",
                       xml_attribute(test.script->path), xml_attribute(test.title()), verdict.seconds,
                       body.empty() ? "/>" : ">\n" + body + "    </testcase>");
}

}  // namespace

std::string verdict_text(const Case& test, const Verdict& verdict, bool verbose) {
    if (verdict.kind() == Verdict::Kind::NotRun) return "";
    constexpr std::array words{"ok", "FAIL", "ERROR"};
    const std::string cycles = verdict.has_run ? fmt::format(" ({} cycles)", format_count(verdict.cycles)) : "";
    return fmt::format("{:<6}{}{}\n{}{}", words[static_cast<unsigned>(verdict.kind())], printable(test.title()), cycles,
                       verdict.has_updated_golden ? fmt::format("  wrote {}\n", printable(test.golden)) : "",
                       details_of(verdict, verbose));
}

std::string summary_text(std::span<const Verdict> verdicts) {
    using enum Verdict::Kind;
    std::string text = fmt::format("{} passed", count_of_kind(verdicts, Passed));
    for (const auto& [kind, words] : {std::pair{Failed, "failed"}, {Error, "could not run"}, {NotRun, "interrupted"}})
        if (const auto count = count_of_kind(verdicts, kind)) text += fmt::format(", {} {}", count, words);
    if (const auto warned =
            std::ranges::count_if(verdicts, [](const Verdict& verdict) { return !verdict.warnings.empty(); }))
        text += fmt::format("; {} with warnings", warned);
    return text + '\n';
}

std::string junit_xml(std::span<const Case> cases, std::span<const Verdict> verdicts) {
    std::string xml = fmt::format("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"smpscope\" {}>\n",
                                  junit_counts(verdicts));
    for (std::size_t first = 0, end = 0; first < cases.size(); first = end) {
        std::string suite;
        for (; end < cases.size() && cases[end].script == cases[first].script; ++end)
            suite += junit_case(cases[end], verdicts[end]);
        // The xUnit schema allows `skipped` on a suite, but not on the list of suites.
        const std::span<const Verdict> own = verdicts.subspan(first, end - first);
        xml += fmt::format("  <testsuite name=\"{}\" {} skipped=\"{}\">\n{}  </testsuite>\n",
                           xml_attribute(cases[first].script->path), junit_counts(own),
                           count_of_kind(own, Verdict::Kind::NotRun), suite);
    }
    return xml + "</testsuites>\n";
}

// One more line than is shown, so that it can be seen to have been cut.
void shorten_transcript(Verdict& verdict) {
    verdict.transcript = std::string(tail_of(verdict.transcript, tail_lines + 1));
}

}  // namespace smpscope::boot_script
