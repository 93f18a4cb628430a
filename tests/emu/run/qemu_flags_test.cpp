#include "emu/run/qemu_flags.h"

#include <doctest/doctest.h>

#include "emu/base/text.h"
#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

using Words = std::vector<std::string>;

QemuInvocation translate(std::string_view line) { return parse_qemu_flags(split(line, ' ')); }

TEST_CASE("the flags of xv6's Makefile are understood") {
    const QemuInvocation qemu = translate(
        "-nographic -drive file=fs.img,index=1,media=disk,format=raw -drive file=xv6.img,index=0,media=disk,format=raw "
        "-smp 4 -m 512");
    CHECK(qemu.options.disks == Words{"xv6.img", "fs.img"});
    CHECK(qemu.options.cpus == 4);
    CHECK(qemu.options.memory == 512 << 20);
    CHECK(qemu.console.guest_gets_ctrl_c);
    CHECK(!qemu.options.write_disks);
    CHECK(qemu.ignored.empty());
    CHECK(translate("-help").text == Containing{"\n-gdb"});
}

TEST_CASE("QEMU's spellings and our own options mix") {
    const RunOptions options =
        translate(
            "--no-reboot -smp sockets=2,cores=3 -hdc c -drive file=a,,b -drive file=b -initrd x,y "
            "--machine textbook -machine accel=tcg --exec=ls --lockstep -device isa-debug-exit")
            .options;
    CHECK(options.command_line() ==
          "smpscope run --cpus 6 --sockets 2 --memory 128M --machine textbook --lockstep --initrd x --initrd y "
          "--disk a,b --disk b --disk c --exit-port 0x501 --exec ls");
}

TEST_CASE("a flag that cannot be honoured is named") {
    const auto error_of = [](const char* line) { return refusal([&] { translate(line); }); };
    CHECK(error_of("-cdrom os.iso") == Containing{"-cdrom is not supported"});
    CHECK(error_of("-nografic") == Containing{"did you mean -nographic?"});
    CHECK(error_of("-device e1000") == Containing{"-device e1000: is not emulated"});
    CHECK(error_of("-drive file=a,if=virtio") == Containing{"if=virtio is not supported"});
    CHECK(error_of("-smp 4,threads=2") == Containing{"threads=2"});
    CHECK(error_of("-smp 65") == "-smp 65: must be between 1 and 64");
    CHECK(error_of("-hda a b") == Containing{"a is disk 0 already"});
    CHECK(error_of("-S") == Containing{"debugger"});
    CHECK(error_of("-m") == "-m needs a value");
    CHECK(translate("-d int").ignored == Words{"ignoring -d int: it has no meaning here"});
}

}  // namespace
}  // namespace smpscope
