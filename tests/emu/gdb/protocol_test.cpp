// Packets and requests, and the stub as it answers them.
#include <doctest/doctest.h>

#include <cstring>
#include <map>
#include <random>

#include "emu/gdb/packet.h"
#include "emu/gdb/stub.h"
#include "emu/run/session.h"
#include "tests/emu/base/scratch.h"

namespace smpscope::gdb {
namespace {

// A debugger without a socket.
class Client {
public:
    explicit Client(const RunOptions& options) : session(options), stub(session.machine()) {
        stub.connect();
        ask("QStartNoAckMode");
    }

    // The last packet of the answer, after running the machine if it has to.
    std::string ask(const std::string& payload) {
        stub.receive(make_packet(payload));
        while (stub.is_attached() && stub.is_running())
            session.run_slice() ? stub.notice_ending(session.machine().ending()->status) : stub.notice_stop();
        const std::string output = stub.take_output();
        late_hits += output.find("$O" + to_hex("[CPU")) != std::string::npos;
        return scan_frame(output.substr(std::min(output.rfind('$'), output.size()))).payload;
    }

    u64 pc() {
        u64 value = 0;
        const std::vector<u8> bytes = from_hex(ask("p8")).value();
        std::memcpy(&value, bytes.data(), bytes.size());
        return value;
    }

    Session session;
    Stub stub;
    unsigned late_hits = 0;
};

u64 thread_in(const std::string& stop) { return std::stoul(stop.substr(stop.find("thread:") + 7), nullptr, 16); }

RunOptions contended_run(const std::string& trace = "") {
    RunOptions options;
    options.exec = {"lockbench ticket cycles=30000", "lockbench cas cycles=30000"};
    options.memory = 16 << 20;
    options.max_cycles = 1'000'000'000;
    options.trace = trace;
    return options;
}

// Counts executions without a debugger.
struct AtomicCounter final : MachineObserver {
    [[nodiscard]] bool wants_probe(const CodeSite& site) const override {
        return !site.user && site.line[offset_in_line(site.address)] == 0xf0;
    }
    void on_probe(const Core& core, const CodeSite& site) override {
        ++executions[site.address];
        cpus[site.address] |= only(core.id());
    }
    void on_access(const Access& access) override {
        if (access.kind == AccessKind::Atomic && access.peer_before == Mesi::Modified) hot_data = access.address;
    }

    // A locked instruction that all CPUs fight over, and that is not run too often to stop at each time.
    [[nodiscard]] VirtAddr shared_site() const {
        VirtAddr best = 0;
        for (const auto& [address, count] : executions)
            if (cpus.at(address) == 0xf && count < 5000 && (best == 0 || count > executions.at(best))) best = address;
        return best;
    }

    std::map<VirtAddr, unsigned> executions;
    std::map<VirtAddr, CpuSet> cpus;
    VirtAddr hot_data = 0;
};

TEST_CASE("a packet is found, checked and unescaped however it arrives") {
    using enum Frame::Kind;
    CHECK(make_packet("OK") == "$OK#9a");
    const std::string payload = "X0,4:$#}*", packet = make_packet(payload);
    for (std::size_t length = 0; length < packet.size(); ++length)
        CHECK(scan_frame(packet.substr(0, length)).kind == Incomplete);
    CHECK(scan_frame(packet + "+").payload == payload);
    CHECK(scan_frame(packet + "+").length == packet.size());
    CHECK(scan_frame("$OK#9b").kind == Corrupt);
    CHECK(scan_frame("$cut$OK#9a").length == 4);
    CHECK(scan_frame("$" + std::string(2 * largest_payload, 'x')).kind == Corrupt);
    CHECK(scan_frame("\x03").kind == Interrupt);
}

TEST_CASE("requests are parsed whole or not at all") {
    using namespace request;
    const auto resume = std::get<Resume>(parse_request("vCont;S05:2;c:-1"));
    REQUIRE(resume.actions.size() == 2);
    CHECK((resume.actions[0].step && resume.actions[0].thread == 2 && !resume.actions[1].step &&
           resume.actions[1].thread == no_thread));
    CHECK(std::get<ChangePoint>(parse_request("Z3,ffffffff80001000,8")).point ==
          Point{PointKind::ReadWatch, 0xffffffff80001000, 8});
    CHECK(std::get<WriteMemory>(parse_request("M10,2:abcd")).bytes == std::vector<u8>{0xab, 0xcd});
    CHECK(std::get<Plain>(parse_request("qTStatus")) == Plain::Unknown);
    for (const char* bad :
         {"m10", "m10,", "m10,4x", "m10000000000000000,1", "M10,3:abcd", "P1=a", "Z5,0,1", "vCont;", "vCont;t", "Hgx"})
        CHECK_MESSAGE(std::get<Plain>(parse_request(bad)) == Plain::Malformed, bad);
}

TEST_CASE("the stub survives mangled packets, and goes on answering") {
    RunOptions options;
    options.bios = SMPSCOPE_BINARY_DIR "/tests/emu/gdb/modes.rom";
    Client client(options);
    const std::vector<std::string> seeds{"g",
                                         "G00",
                                         "p28",
                                         "P8=00800000",
                                         "Pa=00080000",
                                         "mfffffff0,ffff",
                                         "M9000,2:abcd",
                                         "X9000,1:a",
                                         "Z0,8003,1",
                                         "Z4,9000,ffffffffffffffff",
                                         "z2,0,4",
                                         "Hg2",
                                         "Hc3",
                                         "T4",
                                         "qThreadExtraInfo,2",
                                         "vCont;s:1;c",
                                         "s",
                                         "qXfer:features:read:target.xml:0,fff",
                                         "qRcmd," + to_hex("line 0x9000"),
                                         "qRcmd," + to_hex("code 0xfffffffe")};
    std::mt19937 random(1);
    for (unsigned round = 0; round < 20'000; ++round) {
        std::string payload = seeds[random() % seeds.size()];
        for (auto changes = random() % 3; changes > 0; --changes) {
            const char other = random() % 4 == 0 ? static_cast<char>(random()) : "0123456789abcdef,:;-"[random() % 20];
            payload.replace(1 + random() % payload.size(), random() % 2, random() % 3, other);
        }
        std::string bytes = make_packet(payload);
        if (random() % 16 == 0) bytes.resize(random() % bytes.size());
        client.stub.receive(bytes);
        if (client.stub.is_running()) client.session.machine().run_until(client.session.machine().now() + 20);
        client.stub.notice_stop();
        client.stub.receive("#00\x03");
        static_cast<void>(client.stub.take_output());
    }
    CHECK(client.ask("qfThreadInfo") == "m1,2,3,4");
}

TEST_CASE("a run that is stopped, stepped and watched keeps its digest and its trace") {
    const Scratch scratch;
    AtomicCounter counter;
    Session plain(contended_run(scratch.path("trace")));
    plain.machine().add_observer(counter);
    REQUIRE(plain.run().status == ExitStatus::Done);
    const std::string trace = scratch.read("trace");
    const VirtAddr site = counter.shared_site();
    REQUIRE(site != 0);

    SUBCASE("and no hit is lost or counted twice while gdb steps over a breakpoint") {
        Client client(contended_run(scratch.path("trace")));
        const std::string point = fmt::format("0,{:x},1", site);
        unsigned hits = 0;
        client.ask("Z" + point);
        for (std::string stop; (stop = client.ask("vCont;c")) != "W00";) {
            REQUIRE(stop == Containing{"swbreak"});
            REQUIRE(client.pc() == site);
            client.ask("z" + point);
            do {
                ++hits;
                REQUIRE(thread_in(client.ask(fmt::format("vCont;s:{:x}", thread_in(stop)))) == thread_in(stop));
            } while (client.pc() == site);
            client.ask("Z" + point);
        }
        CHECK(hits == counter.executions.at(site));
        CHECK(client.late_hits > 0);
        CHECK(client.session.machine().engine().digest() == plain.machine().engine().digest());
    }
    SUBCASE("whatever the debugger does") {
        Client client(contended_run(scratch.path("trace")));
        std::mt19937 random(2);
        std::map<std::string, unsigned> reasons;
        client.ask(fmt::format("Z4,{:x},4", counter.hot_data));
        client.ask(fmt::format("Z0,{:x},1", site));
        std::string stop = client.ask("c");
        for (unsigned round = 0; round < 4000 && !stop.starts_with('W'); ++round) {
            ++reasons[stop.substr(stop.find(';') + 1, 6)];
            const u64 pc = client.pc();
            client.ask("G" + client.ask("g"));
            client.ask("qRcmd," + to_hex(fmt::format("line {}", counter.hot_data)));
            // A breakpoint a little further on is in the block that is running.
            const std::string near = fmt::format("1,{:x},1", pc + 1 + random() % 12);
            client.ask("Z" + near);
            stop = client.ask(fmt::format("vCont;s:{:x}{}", thread_in(stop), random() % 2 == 0 ? ";c" : ""));
            if (!stop.starts_with('W') && random() % 4 == 0) stop = client.ask("vCont;c");
            client.ask("z" + near);
        }
        client.ask("D");
        client.session.run();
        for (const char* reason : {"", "swbrea", "hwbrea", "awatch"})
            CHECK_MESSAGE(reasons[reason] > 3, std::string(reason));
        CHECK(client.session.machine().engine().digest() == plain.machine().engine().digest());
    }
    CHECK((scratch.read("trace") == trace));
}

TEST_CASE("a watchpoint sees every write, also to a line that its CPU owns") {
    RunOptions options;
    options.bios = SMPSCOPE_BINARY_DIR "/tests/emu/gdb/modes.rom";
    Client client(options);
    const auto stops_for = [&](const std::string& point, const std::string& until) {
        client.ask("Z" + point);
        client.ask("Z" + until);
        unsigned stops = 0;
        while (client.ask("c").find(";watch:") != std::string::npos) ++stops;
        client.ask("z" + point);
        client.ask("z" + until);
        return stops;
    };
    CHECK(stops_for("2,8002,6", "0,8000,1") == 6);  // rep movsb
    CHECK(stops_for("2,9001,1", "0,0,1") == 75);
}

}  // namespace
}  // namespace smpscope::gdb
