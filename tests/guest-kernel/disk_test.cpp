// The image builder and the consistency checker.
#include <doctest/doctest.h>

#include <functional>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/guest_tools/files.h"
#include "guest-kernel/host/disk_builder.h"
#include "guest-kernel/host/disk_check.h"
#include "guest-kernel/host/disk_image.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

using namespace disk_layout;
using bundle::DiskImage;

bundle::File counting_file(std::string name, std::size_t size) {
    bundle::File file{std::move(name), std::vector<u8>(size)};
    for (std::size_t i = 0; i < size; ++i) file.bytes[i] = static_cast<u8>(i % 251);
    return file;
}

// Inode 1 is the root, 2 the console, 3 "small" and 4 "large", which has one block beyond its direct ones.
std::vector<u8> sample_disk() { return read_file(SMPSCOPE_SOURCE_DIR "/tests/guest-kernel/format-1.img", 1 << 20); }

std::vector<u8> damaged(const std::function<void(DiskImage&)>& damage) {
    DiskImage image(sample_disk());
    damage(image);
    return std::move(image).take();
}

auto changing_inode(u32 number, void (*change)(DiskInode&)) {
    return [=](DiskImage& image) {
        auto inode = image.get<DiskInode>(inode_start, number);
        change(inode);
        image.set(inode_start, number, inode);
    };
}

auto setting_root_entry(u32 index, DirectoryEntry entry) {
    return [=](DiskImage& image) { image.set(image.get<DiskInode>(inode_start, root_inode).blocks[0], index, entry); };
}

}  // namespace

TEST_CASE("the sample of format 1 is read, and is still what the builder makes") {
    const bundle::File files[] = {counting_file("small", 5), counting_file("large", 12 * 1024 + 1)};
    const auto report = bundle::check_disk(sample_disk());
    CHECK(report.problems.empty());
    CHECK(report.free_blocks == 8);
    CHECK(report.files.size() == 2);
    for (const auto& file : files) CHECK((report.files.at("/" + file.name) == file.bytes));
    CHECK((bundle::build_disk(files, {.blocks = 8, .inodes = 4}) == sample_disk()));
}

TEST_CASE("files of every shape come back from an image, and leave the room asked for") {
    for (const std::size_t blocks : {0U, 1U, 12U, 13U, 268U, 269U, 524U, 525U, 8000U, 8100U}) {
        const bundle::File file = counting_file("f", blocks * block_size);
        const auto report = bundle::check_disk(bundle::build_disk({&file, 1}));
        CHECK(report.problems.empty());
        CHECK(report.free_blocks == bundle::DiskRoom().blocks);
        CHECK((report.files.at("/f") == file.bytes));
    }
}

TEST_CASE("the bundled disk takes added files by their last name, or says why not") {
    const auto with = [](const std::vector<bundle::File>& files) {
        return bundle::check_disk(bundle::disk(files)).files;
    };
    CHECK(with({counting_file("some/where/cat", 3)}).at("/cat").size() == 3);
    CHECK_THROWS_WITH(with({counting_file("a/f", 1), counting_file("b/f", 1)}), doctest::Contains("two files"));
    CHECK_THROWS_WITH(with({counting_file(std::string(28, 'n'), 1)}), doctest::Contains("at most 27"));
    CHECK_THROWS_WITH(with({counting_file("console", 1)}), doctest::Contains("rename"));
    CHECK_THROWS_WITH(with({counting_file("folder/", 1)}), doctest::Contains("not the name"));
    CHECK_THROWS_WITH(with({counting_file("f", 32 << 20)}), doctest::Contains("at most 32768 KiB"));
}

TEST_CASE("the checker finds each kind of damage") {
    const u32 bitmap = DiskImage(sample_disk()).get<Superblock>(superblock_number).bitmap_start();
    const std::pair<std::function<void(DiskImage&)>, std::string_view> cases[] = {
        {changing_inode(3, [](DiskInode& inode) { inode.links = 2; }), "counts 2 links, and has 1"},
        {changing_inode(3, [](DiskInode& inode) { inode.size = 1025; }), "blocks for 1024"},
        {changing_inode(3, [](DiskInode& inode) { inode.blocks[0] = 5; }), "not for data"},
        {changing_inode(3, [](DiskInode& inode) { ++inode.blocks[0]; }), "to inode 3 and to inode 4"},
        {changing_inode(3, [](DiskInode& inode) { inode.type = InodeType::Free; }), "not in use"},
        {changing_inode(3, [](DiskInode& inode) { inode.type = InodeType{9}; }), "unknown type"},
        {changing_inode(4, [](DiskInode& inode) { inode.blocks[1] = 0; }), "has a hole"},
        {changing_inode(1, [](DiskInode& inode) { inode.type = InodeType::File; }), "root is not"},
        {setting_root_entry(1, {3, ".."}), "/.. leads to inode 3"},
        {setting_root_entry(3, {3, "large"}), "twice"},
        {setting_root_entry(3, {1, "loop"}), "second name"},
        {setting_root_entry(3, {0, ""}), "counts 1 links, and has 0"},
        {[&](DiskImage& image) { image.set<u8>(bitmap, 13, 0); }, "in use, but marked free"},
        {[&](DiskImage& image) { image.set<u8>(bitmap, 15, 0xff); }, "marked, but not in use"},
        {[](DiskImage& image) { image.set(log_header_number, 0, LogHeader{97, {}}); }, "the log claims"},
        {[](DiskImage& image) { image.set(log_header_number, 0, LogHeader{1, {1}}); }, "overwrite block 1"},
    };
    for (const auto& [damage, cause] : cases) {
        const std::string problems = join(bundle::check_disk(damaged(damage)).problems, "\n");
        CHECK_MESSAGE(problems.find(cause) != std::string::npos, std::string(cause), " is not in: ", problems);
    }
    CHECK_THROWS_WITH(bundle::check_disk({}), doctest::Contains("not a disk"));
    CHECK_THROWS_WITH(bundle::check_disk(damaged([](DiskImage& image) { image.set<u32>(superblock_number, 1, 2); })),
                      doctest::Contains("version 2"));
}

TEST_CASE("a kernel that meets damage panics, with its stack") {
    const guest_tools::TemporaryFolder folder;
    DiskImage image(bundle::disk({}));
    setting_root_entry(3, {60000, "broken"})(image);
    const bundle::File disk{"disk.img", std::move(image).take()};
    guest_tools::write_files(folder.path(), {&disk, 1});

    const Result run = run_guest(2, {"broken"}, {"--kernel", built_kernel, "--disk", folder / "disk.img"});
    INFO(run.text);
    CHECK(run.status == 3);
    CHECK(run.has("the disk is damaged: it has no inode 60000\ncalled from 0x801"));
    CHECK(smpscope({"guest", "check", folder / "disk.img"}).status == 1);
}

}  // namespace smpscope::guest_test
