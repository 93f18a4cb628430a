// Files, directories and links, alone and in races, and running out of disk.
#include "guest-kernel/user/usertests/harness.h"

namespace {

using disk_layout::block_size;

void files_keep_what_is_written() {
    expect_equal(open("f"), error::not_found);
    write_file("f", "hello world");
    const int file = must(open("f", open_mode::read | open_mode::write));
    must(seek(file, 6));
    expect_equal(write(file, "there!", 6), 6);
    expect_equal(seek(file, 13), error::bad_argument);
    const int appending = must(open("f", open_mode::write | open_mode::append));
    expect_equal(write(appending, "?", 1), 1);
    expect_file("f", "hello there!?");

    write_file("f", "new");
    char byte = 0;
    expect_equal(read(file, &byte, 1), 0);
    expect_equal(write(file, "er", 2), 2);
    expect_file("f", "newer");
    must(unlink("f"));
}

void dup_and_fork_share_the_offset() {
    const int file = must(open("f", new_file));
    const int copy = must(dup(file));
    write(file, "a", 1);
    write(copy, "b", 1);
    expect_equal(status_of(spawn([&] { write(file, "c", 1); })), 0);
    close(file);
    write(copy, "d", 1);
    expect_file("f", "abcd");
    expect_equal(dup(copy), file);
    must(unlink("f"));
}

void links_are_counted() {
    write_file("a", "text");
    must(link("a", "b"));
    expect_equal(link("a", "b"), error::exists);
    expect_equal(link("a", "nowhere/b"), error::not_found);
    expect_equal(link(".", "c"), error::is_a_directory);
    expect_equal(info_of("a").links, 2);
    expect_equal(info_of("b").inode, info_of("a").inode);
    must(unlink("a"));
    expect_equal(unlink("a"), error::not_found);
    expect_file("b", "text");
    expect_equal(info_of("b").links, 1);
    must(unlink("b"));
}

void an_open_file_outlives_its_name() {
    const u32 free_blocks = system_info().free_blocks;
    write_file("f", "old");
    const int file = must(open("f"));
    must(unlink("f"));
    expect_equal(system_info().free_blocks, free_blocks - 1);
    char text[8];
    expect_equal(read(file, text, sizeof text), 3);
    close(file);
    expect_equal(system_info().free_blocks, free_blocks);
}

void directories_nest() {
    must(mkdir("d"));
    must(mkdir("d/e/"));
    write_file("d//e/./f", "deep");
    expect_equal(mkdir("d"), error::exists);
    expect_equal(mkdir("d/e/f/g"), error::not_a_directory);
    expect_equal(chdir("d/e/f"), error::not_a_directory);
    expect_equal(open("d", open_mode::write), error::is_a_directory);
    expect_equal(unlink("d"), error::not_empty);
    expect_equal(unlink("d/e/.."), error::bad_argument);
    expect_equal(info_of("/../..").inode, disk_layout::root_inode);
    must(chdir("d/e"));
    expect_file("../../d/e/f", "deep");
    must(unlink("f"));

    // From here on the current directory is one that has been removed.
    must(unlink("../e"));
    expect_equal(open("f", new_file), error::not_found);
    expect_equal(chdir(".."), error::not_found);
    must(unlink("/usertests.tmp/d"));
}

void names_have_a_limit() {
    const StringView longest = "abcdefghijklmnopqrstuvwxyz0";
    write_file(longest, "x");
    expect_equal(open(longest.first(26)), error::not_found);
    expect_equal(open("abcdefghijklmnopqrstuvwxyz01"), error::too_long);
    expect_equal(open(""), error::not_found);
    expect_equal(open({"a\0b", 3}, new_file), error::not_found);
    must(unlink(longest));
}

void appends_do_not_overlap() {
    constexpr u32 writers = 4, records = 2, record_size = 700;
    u8 record[record_size];
    in_parallel(writers, [&](u32 index) {
        const int file = must(open("f", open_mode::write | open_mode::create | open_mode::append));
        memset(record, static_cast<int>(index), sizeof record);
        for (u32 i = 0; i < records; ++i) expect_equal(write(file, record, sizeof record), sizeof record);
    });
    const int file = must(open("f"));
    u32 counts[writers] = {};
    while (must(read(file, record, sizeof record)) > 0) {
        expect(record[0] < writers && memcmp(record, record + 1, sizeof record - 1) == 0);
        ++counts[record[0]];
    }
    for (const u32 count : counts) expect_equal(count, records);
    must(unlink("f"));
}

// Whatever the interleaving, the names that were made and those that were removed must balance.
void names_are_made_and_removed_once() {
    write_file("f", "");
    for (u32 index = 0; index < 4; ++index) {
        spawn([&] {
            int balance = 0;
            for (u32 round = 0; round < 4; ++round) {
                const int made = (index + round) % 2 == 0 ? mkdir("x") : link("f", "x");
                expect(made == 0 || made == error::exists);
                const int removed = unlink("x");
                expect(removed == 0 || removed == error::not_found);
                balance += static_cast<int>(made == 0) - static_cast<int>(removed == 0);
            }
            exit(100 + balance);
        });
    }
    int balance = 0;
    for (int status = 0; wait(&status) > 0;) balance += status - 100;
    expect_equal(balance, unlink("x") == 0 ? 1 : 0);
    expect_equal(info_of("f").links, 1);
    must(unlink("f"));
}

// Either the file is made or the directory is removed, never both.
void removing_a_directory_races_with_filling_it() {
    for (u32 round = 0; round < 4; ++round) {
        must(mkdir("d"));
        const int child = spawn([] { exit(open("d/f", new_file) >= 0 ? 1 : 0); });
        spin_for(round * 8000);
        const bool removed = unlink("d") == 0;
        expect_equal(status_of(child), removed ? 0 : 1);
        if (removed) continue;
        must(unlink("d/f"));
        must(unlink("d"));
    }
}

// The file outgrows its direct blocks, its block of pointers, the log and the buffer cache.
void the_disk_fills_up() {
    constexpr u32 words_per_block = block_size / sizeof(u32);
    constexpr u32 batch = 30;
    auto* words = reinterpret_cast<u32*>(sbrk(batch * block_size));
    const u32 free_blocks = system_info().free_blocks;
    const int file = must(open("f", new_file));
    u32 blocks = 0;
    int result = 0;
    do {
        for (u32 i = 0; i < batch; ++i) words[i * words_per_block] = words[(i + 1) * words_per_block - 1] = blocks + i;
        result = write(file, words, batch * block_size);
        if (result > 0) blocks += static_cast<u32>(result) / block_size;
    } while (result > 0);
    expect_equal(result, error::no_space);
    expect_equal(system_info().free_blocks, 0);
    expect_equal(mkdir("d"), error::no_space);
    expect_equal(open("d"), error::not_found);

    must(seek(file, 0));
    for (u32 block = 0; block < blocks; ++block) {
        expect_equal(read(file, words, block_size), block_size);
        expect(words[0] == block && words[words_per_block - 1] == block);
    }
    close(file);
    must(unlink("f"));
    expect_equal(system_info().free_blocks, free_blocks);
}

// The directory outgrows its first block on the way.
void the_inodes_run_out() {
    must(mkdir("d"));
    must(chdir("d"));
    u32 count = 0;
    int file = 0;
    for (; (file = open(Numbered('f', count), new_file)) >= 0; ++count) close(file);
    expect_equal(file, error::no_space);
    expect(count > 0);
    must(unlink(Numbered('f', 0)));
    write_file(Numbered('f', 0), "again");
    while (count > 0) must(unlink(Numbered('f', --count)));
    must(chdir(".."));
    must(unlink("d"));
}

void descriptors_run_out() {
    int last = 0;
    for (int next = 0; (next = dup(standard_input)) >= 0;) last = next;
    expect_equal(last, max_descriptors - 1);
    expect_equal(open("."), error::too_many);
    close(last);
    int ends[2];
    expect_equal(pipe(ends), error::too_many);
    expect_equal(open("."), last);
}

}  // namespace

Span<const Test> file_tests() {
    static constexpr Test tests[] = {
        {"file-contents", files_keep_what_is_written},
        {"file-offset", dup_and_fork_share_the_offset},
        {"file-links", links_are_counted},
        {"file-unlinked", an_open_file_outlives_its_name},
        {"file-directories", directories_nest},
        {"file-names", names_have_a_limit},
        {"file-append-race", appends_do_not_overlap},
        {"file-name-race", names_are_made_and_removed_once},
        {"file-directory-race", removing_a_directory_races_with_filling_it},
        {"file-disk-full", the_disk_fills_up},
        {"file-inodes-full", the_inodes_run_out},
        {"file-descriptors-full", descriptors_run_out},
    };
    return tests;
}
