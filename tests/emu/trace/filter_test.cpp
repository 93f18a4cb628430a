#include "emu/trace/filter.h"

#include <doctest/doctest.h>

#include "emu/base/error.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;
using namespace smpscope::test;

namespace {

Selection selection_of(const std::string& key, const std::string& value) {
    Selection selection;
    selection.add(key, value);
    return selection;
}

// A letter for each event that passes: Access, Release, locK, Object. The cycles are 2000, 3000 and so on.
std::string passing(const Selection& selection, Filter::Context context = Filter::Context::Drop) {
    Script script;
    script.store(0, hits);
    script.store(1, misses);
    script.store(2, kmem);
    script.lock(2, 0, 0);
    script.object(heap, pipe_type);
    script.store(3, heap);
    EventList list;
    Filter filter(script.catalog, selection, list, context);
    for (const Event& event : script.events) filter.put(event);
    filter.on_end(script.now);
    std::string letters;
    for (const Event& event : list.events) letters += "ARK-O"[event.index()];
    return letters;
}

}  // namespace

TEST_CASE("each filter passes its own events") {
    CHECK(passing({}) == "ARAAKKKOA");
    CHECK(passing(selection_of("from", "3e3")) == "RAAKKKOA");
    CHECK(passing(selection_of("to", "3000")) == "A");
    CHECK(passing(selection_of("cpu", "1-2")) == "AAKKK");
    CHECK(passing(selection_of("lock", "km*")) == "AKKK");
    CHECK(passing(selection_of("symbol", "kalloc")) == "KKK");
    CHECK(passing(selection_of("symbol", "Pipe")) == "A");
    CHECK(passing(selection_of("address", "1080")) == "AKKK");
}

TEST_CASE("a field brings its neighbours in the line") {
    CHECK(passing(selection_of("symbol", "stats.misses")) == "ARA");
    CHECK(passing(selection_of("address", "0x80001004+4")) == "ARA");
}

TEST_CASE("analyses get what other CPUs did with a line, and the heap's objects") {
    CHECK(passing(selection_of("cpu", "1"), Filter::Context::Keep) == "RAO");
}

TEST_CASE("a filter that names nothing is refused, with the nearest name") {
    const Catalog catalog = small_catalog();
    CHECK_NOTHROW(check_selection(catalog, selection_of("symbol", "pause")));
    CHECK_THROWS_WITH(check_selection(catalog, selection_of("symbol", "kaloc")),
                      doctest::Contains("did you mean kalloc?"));
    CHECK_THROWS_AS(check_selection(catalog, selection_of("symbol", "stats.none")), InputError);
    CHECK_THROWS_WITH(check_selection(catalog, selection_of("lock", "kmen")), doctest::Contains("kmem"));
    CHECK_THROWS_WITH(check_selection(catalog, selection_of("cpu", "4")), doctest::Contains("last CPU is 3"));
    CHECK_THROWS_WITH(selection_of("cpus", "1"), doctest::Contains("did you mean cpu?"));
    CHECK_THROWS_AS(selection_of("address", "20-10"), InputError);
}

TEST_CASE("sets of CPUs are written as ranges") {
    for (const char* text : {"0", "0-3,8", "1,3,62-63", "0-63"}) CHECK(format_cpu_set(parse_cpu_set(text)) == text);
    CHECK(parse_cpu_set("0-2,4") == 0b10111);
    CHECK_THROWS_AS(void(parse_cpu_set("64")), InputError);
}

TEST_CASE("an object is gone once its memory is freed or holds another") {
    const Catalog catalog = small_catalog();
    ObjectMap objects;
    objects.update({0, heap, 0x8000, 8, pipe_type});
    CHECK(name_at(catalog, objects.locate(0, 0x1004, 0x8004)) == "Pipe.written");
    objects.update({0, heap + 4, 0x8004, 8, pipe_type});
    CHECK(name_at(catalog, objects.locate(0, heap, 0x8000)) == "0x80008000");
    objects.update({0, heap, 0x8000, page_size, 0});
    CHECK(name_at(catalog, objects.locate(0, heap + 4, 0x8004)) == "0x80008004");
}
