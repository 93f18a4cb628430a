#include "emu/validate/findings.h"

#include <doctest/doctest.h>

#include "emu/base/file.h"
#include "emu/base/text_file.h"

namespace smpscope::validate {
namespace {

// Every key of the sample is there, with the same type.
void check_shape(const Json& sample, const Json& made) {
    if (const auto* members = std::get_if<Json::Object>(&sample.value())) {
        for (const auto& [key, value] : *members) check_shape(value, made.at(key));
    } else if (const auto* items = std::get_if<Json::Array>(&sample.value())) {
        REQUIRE(!made.items().empty());
        check_shape(items->front(), made.items().front());
    } else {
        CHECK(sample.value().index() == made.value().index());
    }
}

Json sample(const std::string& name) {
    return Json::parse(read_text_file(SMPSCOPE_SOURCE_DIR "/tests/emu/validate/samples/" + name));
}

TEST_CASE("the model is within its limit of every published figure, and locks scale as published") {
    PublishedFindings findings;
    for (const Section& section : findings.sections) {
        for (const Comparison& row : section.rows) {
            CHECK_MESSAGE(row.holds(), row.what, " on ", row.machine, ": ", row.model, " for ", row.low);
        }
    }
    for (const Claim& claim : findings.locks.claims) CHECK_MESSAGE(claim.holds, claim.text);
    CHECK(findings.holds());
    check_shape(sample("published-1.json"), findings.json());

    findings.sections.back().rows.back().model *= 2;
    CHECK(!findings.holds());
    Page page({});
    findings.describe(page);
    CHECK(page.text().find("30%  MISS") != std::string::npos);
}

TEST_CASE("a comparison with the host names the pairs that are out of order") {
    const HostFindings findings{
        "a host", "a model", {{{"quick", "op", {10, 0.01}, 30}, {"slow", "op", {20, 0.01}, 20}}}};
    check_shape(sample("host-1.json"), findings.json());
    Page page({});
    findings.describe(page);
    CHECK(page.text().find("\"quick\" is faster than \"slow\"") != std::string::npos);
    CHECK(page.text().find("Median error: 100%") != std::string::npos);
}

}  // namespace
}  // namespace smpscope::validate
