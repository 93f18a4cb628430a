// Expected values are from the Intel manual's chapter on the APIC and the 82093AA data sheet.
#include <doctest/doctest.h>

#include "apic/apic_system.h"

namespace smpscope {
namespace {

using enum ApicRegister;

constexpr u32 lowest_priority = 0x100, nmi = 0x400, init = 0x500, startup = 0x600, external = 0x700;
constexpr u32 to_self = 1 << 18, to_all = 2 << 18, to_others = 3 << 18;

// Four enabled APICs on two sockets.
struct Apics : ApicClient {
    explicit Apics(u64 seed = 0) : system({4, 2, 100, 300, 50, seed}, *this) {
        for (CpuId cpu = 0; cpu < 4; ++cpu) write(cpu, Spurious, 0x1ff);
    }
    void set_interrupt_line(CpuId cpu, bool raised) override {
        lines = raised ? lines | only(cpu) : lines & ~only(cpu);
    }
    void on_delivery(const Delivery& delivery) override { deliveries.push_back(delivery); }

    void write(CpuId cpu, ApicRegister name, u32 value) { system.write_local(cpu, name, value, now); }
    [[nodiscard]] u32 read(CpuId cpu, ApicRegister name) const { return system.local(cpu).read(name, now); }
    void pass(Cycle cycles) {
        const Cycle end = now + cycles;
        while (system.next_event() <= end) system.run_events(now = system.next_event());
        now = end;
    }
    // The CPUs that a command from CPU 0 reaches.
    CpuSet send(u32 command, u32 destination = 0) {
        deliveries.clear();
        write(0, CommandHigh, destination << 24);
        write(0, CommandLow, command);
        pass(1000);
        CpuSet reached = 0;
        for (const Delivery& delivery : deliveries) reached |= only(delivery.to);
        return reached;
    }
    u32 errors(CpuId cpu) {
        write(cpu, ErrorStatus, 0);
        return read(cpu, ErrorStatus);
    }
    void route(unsigned pin, u32 entry, u32 destination) {
        for (const auto& [half, value] : {std::pair{1U, destination << 24}, {0U, entry}}) {
            system.write_io(0, 0x10 + 2 * pin + half, now);
            system.write_io(0x10, value, now);
        }
    }
    void set_pin(unsigned pin, bool asserted) {
        system.set_io_line(pin, asserted, now);
        pass(1000);
    }

    ApicSystem system;
    Cycle now = 0;
    CpuSet lines = 0;
    std::vector<Delivery> deliveries;
};

TEST_CASE("a local APIC powers up disabled, with every entry masked") {
    const LocalApic apic(3);
    CHECK(apic.read(Id, 0) == 3 << 24);
    CHECK(apic.read(Version, 0) == 0x50014);
    CHECK(apic.read(Spurious, 0) == 0xff);
    CHECK(apic.read(DestinationFormat, 0) == 0xffffffff);
    CHECK(apic.read(LvtLint0, 0) == 0x10000);
    CHECK(apic.read_base() == 0xfee00800);
    CHECK(LocalApic(0).read_base() == 0xfee00900);
}

TEST_CASE_FIXTURE(Apics, "only a higher priority class interrupts a handler, and EOI ends the highest in service") {
    send(to_self | 0x41);
    CHECK(system.acknowledge(0) == 0x41);
    send(to_self | 0x4f);
    CHECK(lines == 0);
    send(to_self | 0x50);
    CHECK(system.acknowledge(0) == 0x50);
    CHECK(read(0, ProcessorPriority) == 0x50);
    write(0, EndOfInterrupt, 0);
    CHECK(read(0, ProcessorPriority) == 0x40);
    CHECK(lines == 0);
    write(0, EndOfInterrupt, 0);
    CHECK(system.acknowledge(0) == 0x4f);
}

TEST_CASE_FIXTURE(Apics,
                  "the task priority holds back its class, and leaves a late acknowledgement the spurious vector") {
    send(to_self | 0x4f);
    write(0, TaskPriority, 0x42);
    CHECK(lines == 0);
    CHECK(read(0, ProcessorPriority) == 0x42);
    CHECK(system.acknowledge(0) == 0xff);
    write(0, TaskPriority, 0x3f);
    CHECK(lines == 1);
}

TEST_CASE_FIXTURE(Apics, "shorthands, physical, flat and cluster destinations select their CPUs") {
    CHECK(send(to_self | 0x40, 3) == 0b0001);
    CHECK(send(to_all | 0x40) == 0b1111);
    CHECK(send(to_others | 0x40) == 0b1110);
    CHECK(send(0x40, 2) == 0b0100);
    CHECK(send(0x40, 9) == 0);
    CHECK(send(0x40, 0xff) == 0b1111);

    for (CpuId cpu = 0; cpu < 4; ++cpu) write(cpu, LogicalDestination, 1U << (24 + cpu));
    CHECK(send(apic_bit::logical | 0x40, 0b1010) == 0b1010);
    for (CpuId cpu = 0; cpu < 4; ++cpu) {
        write(cpu, DestinationFormat, 0x0fffffff);
        write(cpu, LogicalDestination, (cpu / 2U << 4 | 1U << cpu % 2) << 24);
    }
    CHECK(send(apic_bit::logical | 0x40, 0x13) == 0b1100);
    CHECK(send(apic_bit::logical | 0x40, 0x02) == 0b0010);
}

TEST_CASE_FIXTURE(Apics, "a lowest-priority interrupt goes to one CPU with the lowest task priority") {
    write(0, TaskPriority, 0x20);
    write(2, TaskPriority, 0x10);
    const CpuSet first = send(lowest_priority | 0x40, 0xff), second = send(lowest_priority | 0x40, 0xff);
    CHECK(std::popcount(first) == 1);
    CHECK((first ^ second) == 0b1010);
}

TEST_CASE_FIXTURE(Apics, "an IPI takes longer to another socket, and no time to the sender") {
    write(0, CommandLow, to_all | 0x40);
    CHECK(lines == 0b0001);
    pass(99);
    CHECK(lines == 0b0001);
    pass(1);
    CHECK(lines == 0b0011);
    pass(200);
    CHECK(lines == 0b1111);
}

TEST_CASE_FIXTURE(Apics, "INIT resets an APIC but for its ID, and its de-assert does nothing") {
    write(1, Id, 7 << 24);
    write(1, TaskPriority, 0x30);
    CHECK(send(to_all | init | apic_bit::level_triggered) == 0);
    CHECK(send(init | apic_bit::level_triggered | apic_bit::level_assert, 7) == 0b0010);
    CHECK(read(1, TaskPriority) == 0);
    CHECK(read(1, Id) == 7 << 24);
    CHECK(send(startup | 7, 7) == 0b0010);
    CHECK(errors(0) == 0);
}

TEST_CASE("a seed delays messages but never lets a SIPI overtake its INIT") {
    unsigned late = 0;
    for (u64 seed = 1; seed <= 50; ++seed) {
        Apics apics(seed);
        apics.write(0, CommandHigh, 1 << 24);
        apics.write(0, CommandLow, init);
        apics.write(0, CommandLow, startup | 7);
        CHECK(apics.system.next_event() >= 100);
        late += apics.system.next_event() > 100 ? 1U : 0U;
        apics.pass(1000);
        REQUIRE(apics.deliveries.size() == 2);
        CHECK(apics.deliveries[0].message.mode == DeliveryMode::Init);
    }
    CHECK(late > 25);
}

TEST_CASE_FIXTURE(Apics, "a software-disabled APIC masks its entries and takes NMIs but no vectors") {
    write(1, LvtTimer, 0x40);
    write(1, Spurious, 0xff);
    CHECK(read(1, LvtTimer) == 0x10040);
    write(1, LvtTimer, 0x41);
    CHECK(read(1, LvtTimer) == 0x10041);
    send(0x50, 1);
    CHECK(lines == 0);
    CHECK(send(nmi, 1) == 0b0010);
}

TEST_CASE_FIXTURE(Apics, "an APIC that is switched off gets no messages, and the 8259 drives its core") {
    CHECK(!system.write_base(1, 0xfee00400));
    CHECK(system.write_base(1, 0xfee00000));
    CHECK(send(nmi, 1) == 0);
    system.set_external_line(true, now);
    CHECK(lines == 0b0010);
}

TEST_CASE_FIXTURE(Apics, "an illegal vector is an error at both ends, seen after a write to the status register") {
    write(1, LvtError, 0xe0);
    send(0x05, 1);
    CHECK(read(0, ErrorStatus) == 0);
    CHECK(errors(0) == 0x20);
    CHECK(errors(0) == 0);
    CHECK(errors(1) == 0x40);
    CHECK(system.acknowledge(1) == 0xe0);
}

TEST_CASE_FIXTURE(Apics, "the timer counts at the core's frequency over each divisor") {
    write(0, LvtTimer, 0x40);
    for (const auto& [code, divisor] :
         {std::pair{0U, 2U}, {1U, 4U}, {2U, 8U}, {3U, 16U}, {8U, 32U}, {9U, 64U}, {10U, 128U}, {11U, 1U}}) {
        write(0, DivideConfiguration, code);
        write(0, InitialCount, 1000);
        pass(1000 * divisor - 1);
        CHECK(read(0, CurrentCount) == 1);
        CHECK(lines == 0);
        pass(1);
        CHECK(system.acknowledge(0) == 0x40);
        CHECK(system.next_event() == never);
        write(0, EndOfInterrupt, 0);
    }
}

TEST_CASE_FIXTURE(Apics, "a periodic timer keeps its phase while masked and across a change of mode") {
    write(0, DivideConfiguration, 11);
    write(0, LvtTimer, apic_bit::periodic | apic_bit::masked | 0x40);
    write(0, InitialCount, 1000);
    pass(5300);
    CHECK(read(0, CurrentCount) == 700);
    CHECK(lines == 0);
    write(0, LvtTimer, apic_bit::periodic | 0x40);
    pass(800);
    CHECK(lines == 1);
    CHECK(system.next_event() == 7000);
    write(0, LvtTimer, 0x40);
    pass(2000);
    CHECK(read(0, CurrentCount) == 0);
    write(0, LvtTimer, apic_bit::periodic | 0x40);
    CHECK(system.next_event() == never);
}

TEST_CASE_FIXTURE(Apics, "x2APIC mode has MSRs, 32-bit destinations and fixed logical IDs, and no way back") {
    CHECK(!system.write_local_msr(0, TaskPriority, 0, now));
    for (CpuId cpu = 0; cpu < 4; ++cpu) CHECK(system.write_base(cpu, 0xfee00c00));
    CHECK(!system.write_base(0, 0xfee00800));
    CHECK(!system.local(0).claims(0xfee00020));
    CHECK(system.local(3).read_msr(Id, now) == 3);
    CHECK(system.local(3).read_msr(LogicalDestination, now) == 8);
    CHECK(!system.local(3).read_msr(EndOfInterrupt, now));
    CHECK(!system.write_local_msr(0, EndOfInterrupt, 1, now));
    CHECK(!system.write_local_msr(0, Id, 0, now));

    system.write_local_msr(0, CommandLow, u64{0xff} << 32 | 0x40, now);
    system.write_local_msr(0, CommandLow, u64{0b0110} << 32 | apic_bit::logical | 0x40, now);
    system.write_local_msr(3, SelfIpi, 0x41, now);
    pass(1000);
    CHECK(lines == 0b1110);
}

TEST_CASE_FIXTURE(Apics, "the TSC-deadline timer fires once and clears, at once if it is late") {
    system.set_tsc_deadline(0, 500, 500, now);
    CHECK(system.next_event() == never);
    write(0, LvtTimer, 1 << 18 | 0x40);
    system.set_tsc_deadline(0, 1500, 500, now);
    write(0, InitialCount, 10);
    pass(499);
    CHECK(system.local(0).tsc_deadline() == 1500);
    pass(1);
    CHECK(system.acknowledge(0) == 0x40);
    CHECK(system.local(0).tsc_deadline() == 0);
    write(0, EndOfInterrupt, 0);
    system.set_tsc_deadline(0, 1, now, now);
    CHECK(lines == 1);
}

TEST_CASE_FIXTURE(Apics, "an edge interrupts once, and is lost on a masked pin") {
    set_pin(4, true);
    route(4, 0x44, 3);
    pass(1000);
    CHECK(lines == 0);
    set_pin(4, false);
    set_pin(4, true);
    CHECK(system.acknowledge(3) == 0x44);
    write(3, EndOfInterrupt, 0);
    pass(1000);
    CHECK(lines == 0);
}

TEST_CASE_FIXTURE(Apics, "a level interrupts again after each EOI until it falls") {
    set_pin(9, true);
    route(9, apic_bit::level_triggered | 0x49, 2);
    for (int round = 0; round < 2; ++round) {
        pass(1000);
        CHECK(system.acknowledge(2) == 0x49);
        CHECK((system.read_io(0x10) & apic_bit::remote_irr) != 0);
        if (round == 1) set_pin(9, false);
        write(2, EndOfInterrupt, 0);
    }
    pass(1000);
    CHECK(deliveries.size() == 2);
    CHECK((system.read_io(0x10) & apic_bit::remote_irr) == 0);
}

TEST_CASE_FIXTURE(Apics, "the 8259 reaches a core through LINT0 or the I/O APIC, whatever the task priority") {
    write(0, TaskPriority, 0xff);
    write(0, LvtLint0, external);
    route(0, external, 2);
    system.set_external_line(true, now);
    pass(1000);
    CHECK(lines == 0b0101);
    CHECK(system.interrupt_is_external(2));
    CHECK(!system.acknowledge(2));
    system.set_external_line(false, now);
    CHECK(lines == 0);
}

}  // namespace
}  // namespace smpscope
