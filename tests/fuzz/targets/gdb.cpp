// What a debugger sends. Each line of the input is a packet's payload or, after a `%`, bytes as they come.
#include "emu/base/text.h"
#include "emu/gdb/packet.h"
#include "emu/gdb/stub.h"
#include "emu/machine/machine.h"
#include "tests/emu/machine/probe.h"
#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {
namespace {

void talk_to_stub(std::span<const u8> input) {
    RunOptions options = probe("smp", 2);
    options.memory = 2 << 20;
    options.set = {"l3.size=320K"};
    Machine machine(options);
    gdb::Stub stub(machine);
    stub.connect();
    for (const std::string& line : split(std::string(input.begin(), input.end()), '\n')) {
        stub.receive(line.starts_with('%') ? line.substr(1) : gdb::make_packet(line));
        if (stub.is_running() && !machine.ending())
            machine.run_until(machine.now() + 3000) ? stub.notice_ending(machine.ending()->status) : stub.notice_stop();
        static_cast<void>(stub.take_output());
    }
}

}  // namespace

Target gdb_target() {
    return {"gdb",
            talk_to_stub,
            {bytes_from(
                 "qSupported:swbreak+\nqXfer:features:read:target.xml:0,100\nqfThreadInfo\nqThreadExtraInfo,1\n?\nD"),
             bytes_from(
                 "QStartNoAckMode\nHg2\ng\np8\nP0=01000000\nG00000000\nm100000,10\nM100000,2:9090\nX100000,1:}]\nT1"),
             bytes_from("Z0,100020,1\nZ2,101000,4\nZ4,101000,4\nvCont;s:1;c\nz0,100020,1\nc\n%\3\ns\n%-$g#67+\nk"),
             bytes_from("c\n%\3\nqRcmd," + gdb::to_hex("help") + "\nqRcmd," + gdb::to_hex("line 0x100000"))}};
}

}  // namespace smpscope::fuzz
