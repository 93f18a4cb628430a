// Kernel files, as the loaders and as the reader of symbols see them.
#include <algorithm>
#include <stdexcept>

#include "emu/base/text_file.h"
#include "emu/boot/linux.h"
#include "emu/symbols/elf.h"
#include "emu/symbols/symbols.h"
#include "guest-kernel/host/bundle.h"
#include "tests/emu/boot/kernel_files.h"
#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {
namespace {

void load_kernel(std::span<const u8> file) {
    constexpr u64 ram_size = 4 << 20;
    const std::vector<BootModule> modules{{"module", {1, 2, 3}}};
    BootImage image;
    if (is_linux_kernel(file)) {
        add_linux_kernel(image, file, "quiet", modules, ram_size);
    } else {
        add_multiboot_kernel(image, parse_kernel(file, ram_size), "kernel", modules, ram_size);
    }
    for (const BootImage::Piece& piece : image.memory) {
        if (piece.address > ram_size || piece.size > ram_size - piece.address || piece.bytes.size() > piece.size)
            throw std::logic_error("a piece lies outside RAM");
    }
}

void read_symbols(std::span<const u8> file) {
    Image image = is_elf(file) ? read_elf("file", file) : read_symbol_list("file", decode_text(file));
    if (is_elf(file)) add_debug_info(image, file);
    const Symbols symbols(image);
    for (const Symbol& function : image.functions)
        static_cast<void>(symbols.frames(kernel_image, {&function.address, 1}));
}

}  // namespace

Target kernel_target() {
    ByteWriter flat;
    put_header(flat, 1 << 16).put32(0x100000).put32(0x100000).put32(0).put32(0x102000).put32(0x100020).text("code");
    return {"kernel", load_kernel, {elf_kernel(), flat.bytes, bzimage_kernel(), pvh_kernel()}};
}

Target symbols_target() {
    const auto size_of = [](const bundle::File& file) { return file.bytes.size(); };
    return {"symbols",
            read_symbols,
            {std::ranges::min(bundle::programs(), {}, size_of).bytes,
             bytes_from("ffffffff81000000 T _text\nffffffff81000040 t main\t[module]\nffffffff82000000 B count\n")}};
}

}  // namespace smpscope::fuzz
