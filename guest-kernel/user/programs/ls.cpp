// Lists files: type, inode, links, size and name.
#include "guest-kernel/user/lib/command.h"

namespace {

using disk_layout::InodeType;

int describe(StringView path, FileInfo& info) {
    const int descriptor = open(path);
    if (descriptor < 0) return descriptor;
    stat(descriptor, info);
    return close(descriptor);
}

void print_row(StringView name, const FileInfo& info) {
    const char* type = info.type == InodeType::Directory ? "dir" : info.type == InodeType::File ? "file" : "device";
    print("{:<6} {:4} {:2} {:8} {}\n", type, info.inode, info.links, info.size, name);
}

int list(StringView path) {
    FileInfo info{};
    if (const int result = describe(path, info); result < 0) return result;
    if (info.type != InodeType::Directory) {
        print_row(path, info);
        return 0;
    }
    const int directory = open(path);
    if (directory < 0) return directory;
    disk_layout::DirectoryEntry entry{};
    char full[max_path_length + 1 + sizeof entry.name];
    path.copy_to(full);
    full[path.size()] = '/';
    while (read(directory, &entry, sizeof entry) == sizeof entry) {
        const StringView name = entry.name;
        if (entry.inode == 0 || name == "." || name == "..") continue;
        name.copy_to(Span(full).after(path.size() + 1));
        if (status_of("ls", full, describe(full, info)) == 0) print_row(name, info);
    }
    return close(directory);
}

}  // namespace

int main(int argc, char** argv) {
    return argc < 2 ? status_of("ls", ".", list(".")) : for_each("ls", operands(argc, argv), list);
}
