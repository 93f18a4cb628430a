#include "guest-kernel/proc/exec.h"

#include "guest-kernel/fs/path.h"
#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/proc/thread_group.h"

namespace {

struct ElfHeader {
    char magic[5];  // with the class: 32-bit
    u8 identity[11];
    u16 type, machine;
    u32 version, entry, segments_offset, sections_offset, flags;
    u16 header_size, segment_size, segment_count;
};

struct ElfSegment {
    static constexpr u32 loadable = 1;
    static constexpr u32 writable = 2;

    u32 type, offset, address, physical_address, file_size, memory_size, flags, alignment;
};

bool is_i386_executable(const ElfHeader& header) {
    return StringView(header.magic, 5) == "\177ELF\1" && header.type == 2 && header.machine == 3 &&
           header.segment_size == sizeof(ElfSegment);
}

int load_segment(LockedInode& file, const ElfSegment& segment, AddressSpace& space) {
    // Segments come in order, and each starts on a page of its own.
    if (segment.address < round_up(space.end(), page_size) || segment.address >= kernel_base ||
        segment.memory_size >= kernel_base - segment.address || segment.file_size > segment.memory_size ||
        segment.offset > file.size()) {
        return error::not_a_program;
    }
    if (!space.grow_to(segment.address + segment.memory_size)) return error::no_memory;
    for (u32 done = 0; done < segment.file_size;) {
        const u32 address = segment.address + done;
        const u32 size = min(segment.file_size - done, page_size - address % page_size);
        if (file.read(segment.offset + done, {space.kernel_view(address), size}) != static_cast<int>(size)) {
            return error::not_a_program;
        }
        done += size;
    }
    if ((segment.flags & ElfSegment::writable) != 0) return 0;
    for (u32 page = round_down(segment.address, page_size); page < space.end(); page += page_size) {
        space.make_read_only(page);
    }
    return 0;
}

// Returns the entry point or an error.
int load_program(Inode& inode, AddressSpace& space) {
    LockedInode file(inode);
    ElfHeader header{};
    if (file.type() != InodeType::File || !file.read_object(0, header) || !is_i386_executable(header)) {
        return error::not_a_program;
    }
    if (!space.grow_to(user_start)) return error::no_memory;  // the stack
    for (u32 i = 0; i < header.segment_count; ++i) {
        ElfSegment segment{};
        if (!file.read_object(header.segments_offset + i * sizeof segment, segment)) return error::not_a_program;
        if (segment.type != ElfSegment::loadable || segment.memory_size == 0) continue;
        if (const int result = load_segment(file, segment, space); result < 0) return result;
    }
    if (header.entry < user_start || header.entry >= space.end()) return error::not_a_program;
    return space.grow_to(round_up(space.end(), page_size)) ? static_cast<int>(header.entry) : error::no_memory;
}

// Returns the stack pointer.
u32 push_arguments(AddressSpace& space, StringView arguments) {
    const u32 text = round_down(user_start - arguments.size() - 1, 16);
    memcpy(space.kernel_view(text), arguments.begin(), arguments.size());
    const u32 call[] = {0, text, arguments.size(), 0, 0};  // no return address; the padding keeps the alignment
    memcpy(space.kernel_view(text - sizeof call), call, sizeof call);
    return text - sizeof call;
}

}  // namespace

int exec(StringView path, StringView arguments) {
    Process& self = current_process();
    if (self.group->has_several_threads()) return error::busy;
    Ref<Inode> inode;
    if (const int result = find_inode(path, inode); result < 0) return result;
    AddressSpace space;
    const int entry = load_program(*inode, space);
    if (entry < 0) return entry;

    // Nothing can fail from here on.
    self.user_frame() = TrapFrame::for_user(static_cast<u32>(entry), push_arguments(space, arguments));
    auto memory = self.group->memory.lock();
    memory->space.swap(space);
    memory->heap_start = memory->space.end();

    auto schedule = self.schedule.lock();
    last_name_of(path).copy_to(schedule->name);
    self.page_directory = memory->space.directory();
    use_page_directory(self.page_directory);  // before the old one is freed, at the end of this scope
    mark::thread_switch(&self, schedule->name, self.pid);
    return 0;
}

int exec_first_program(const char* path) {
    current_process().group = Ref<ThreadGroup>::share(pages::create<ThreadGroup>()).leak();
    Ref<Inode> root = Inode::get(disk_layout::root_inode);
    current_group().files.lock()->directory = move(root);
    return exec(path, {path, strlen(path) + 1});
}
