#include "emu/gdb/monitor.h"

#include <algorithm>

#include "cache/memory_port.h"
#include "emu/base/text.h"
#include "emu/gdb/packet.h"
#include "emu/symbols/disassembler.h"

namespace smpscope::gdb {
namespace {

std::string_view activity_in_words(Activity activity) {
    constexpr std::array words{"running", "stalled", "halted", "waiting for a SIPI", "shut down"};
    return words[static_cast<unsigned>(activity)];
}

unsigned code_bits(const Registers& regs) { return regs.is_64() ? 64 : regs.segment[CS].big() ? 32 : 16; }

class MonitorCommands {
public:
    MonitorCommands(const Machine& machine, const Symbols& symbols, CpuId cpu)
        : machine_(machine), engine_(machine.engine()), symbols_(symbols), core_(engine_.core(cpu)) {}

    std::string line(const std::string& argument) const {
        constexpr std::array state_names{"Invalid", "Shared", "Exclusive", "Modified"};
        const VirtAddr address = address_of(argument);
        const PhysAddr physical = physical_of(address);
        if (!engine_.memory().ram.find(physical))
            throw InputError("{:#x} is a device's address, which no cache holds", address);
        const LineAddr line = line_of(physical);
        const VirtAddr start = address - offset_in_line(address);

        std::string text = fmt::format("line {:#x}, physical {:#x}{}\n", start, base_of(line), fields_in(start));
        for (CpuId cpu = 0; cpu < cpu_count_; ++cpu) {
            const L2Way* way = engine_.port(cpu).caches().find(line);
            text += fmt::format("  CPU {:<3}{}", cpu, state_names[static_cast<unsigned>(engine_.state_of(cpu, line))]);
            if (way) text += fmt::format(" in {}{}L2", way->in_l1i ? "L1I, " : "", way->in_l1d ? "L1D, " : "");
            if (way && way->arrival > engine_.now())
                text += fmt::format("; its data comes in {} cycles", way->arrival - engine_.now());
            if (const int bytes = std::popcount(engine_.port(cpu).store_buffer().covered(line)))
                text += fmt::format("; {} of its bytes are in the store buffer", bytes);
            text += '\n';
        }
        const Coherence& coherence = engine_.memory().coherence;
        for (unsigned cluster = 0; cluster < machine_.topology().clusters(); ++cluster)
            text += fmt::format("  L3  {:<3}{}\n", cluster, coherence.is_in_l3(cluster, line) ? "present" : "absent");
        const DirectoryEntry* entry = coherence.directory().find(line);
        return text + (entry && entry->first_waiter != 0 ? "  requests are queueing for it\n" : "");
    }

    std::string stores(const std::string&) const {
        std::string text;
        for (CpuId cpu = 0; cpu < cpu_count_; ++cpu) {
            const StoreBuffer& buffer = engine_.port(cpu).store_buffer();
            for (std::size_t age = 0; age < buffer.size(); ++age) {
                const Reference& store = buffer[age].reference;
                std::vector<u8> value(buffer[age].data.begin(), buffer[age].data.begin() + store.size);
                std::ranges::reverse(value);
                const std::optional<Field> field = symbols_.field(kernel_image, store.address);
                text += fmt::format("CPU {:<3}{:#x}{} = 0x{}, from {}\n", cpu, store.address,
                                    field ? " " + printable(field->name) : "", to_hex(value), code_name(store.pc));
            }
        }
        return text.empty() ? "every store buffer is empty\n" : text;
    }

    std::string cpus(const std::string&) const {
        std::string text;
        for (CpuId cpu = 0; cpu < cpu_count_; ++cpu) {
            const Core& core = engine_.core(cpu);
            const Registers& regs = core.registers();
            text += fmt::format("{}: {}-bit {} mode, ring {}, interrupts {}, at {:x}:{:x} {}", describe_cpu(core),
                                code_bits(regs),
                                regs.is_real()          ? "real"
                                : regs.is_long()        ? "long"
                                : regs.is_virtual8086() ? "virtual-8086"
                                                        : "protected",
                                regs.cpl, regs.flags.has(flag::IF) ? "on" : "off", regs.segment[CS].selector, regs.ip,
                                code_name(core.pc()));
            for (const u8 vector : machine_.pending_interrupts(cpu)) text += fmt::format(", vector {} pending", vector);
            text += '\n';
        }
        return text;
    }

    std::string cycle(const std::string&) const { return fmt::format("cycle {}\n", engine_.now()); }

    std::string translate(const std::string& argument) const {
        const VirtAddr address = address_of(argument);
        return fmt::format("{:#x} is physical {:#x}\n", address, physical_of(address));
    }

    std::string code(const std::string& argument) const {
        constexpr unsigned instructions = 8, longest_instruction = 15;
        const Disassembler disassembler(code_bits(core_.registers()));
        VirtAddr address = argument.empty() ? core_.pc() : address_of(argument);
        std::string text;
        for (unsigned count = 0; count < instructions; ++count) {
            std::vector<u8> bytes;
            for (u8 byte = 0; bytes.size() < longest_instruction && core_.peek(address + bytes.size(), {&byte, 1});)
                bytes.push_back(byte);
            const std::optional<Disassembly> instruction = disassembler.decode(bytes, address);
            text += fmt::format("{} {:#x}  {}\n", address == core_.pc() ? "=>" : "  ", address,
                                instruction     ? instruction->text
                                : bytes.empty() ? "(cannot be read)"
                                                : "(no instruction)");
            if (!instruction) break;
            address += instruction->length;
        }
        return text;
    }

private:
    [[nodiscard]] VirtAddr address_of(const std::string& word) const {
        if (word.empty()) throw InputError("give an address, or the name of a variable or a function");
        if (word.front() >= '0' && word.front() <= '9') return at_place(word, [&] { return parse_count(word); });
        const std::string name = word.substr(word.front() == '&' ? 1 : 0);
        const Symbol* variable = symbols_.kernel().find_variable(name);
        if (const Symbol* symbol = variable ? variable : symbols_.kernel().find_function(name)) return symbol->address;
        throw InputError("the kernel has no symbol {0}. For an expression: eval \"monitor line %p\", &{0}", name);
    }

    [[nodiscard]] PhysAddr physical_of(VirtAddr address) const {
        if (const std::optional<PhysAddr> physical = core_.peek_translation(address)) return *physical;
        throw InputError("{:#x} is not mapped on CPU {}", address, core_.id());
    }

    [[nodiscard]] std::string code_name(VirtAddr pc) const { return printable(symbols_.frames({pc}).front().text()); }

    [[nodiscard]] std::string fields_in(VirtAddr line_start) const {
        constexpr std::size_t most = 8;
        std::vector<std::string> names;
        for (unsigned offset = 0; offset < line_size && names.size() <= most;) {
            const std::optional<Field> field = symbols_.field(kernel_image, line_start + offset);
            if (field && !field->padding) names.push_back(names.size() < most ? printable(field->name) : "...");
            offset += field && field->size > field->offset
                          ? static_cast<unsigned>(std::min<u64>(field->size - field->offset, line_size))
                          : 1;
        }
        return names.empty() ? "" : ": " + join(names, ", ");
    }

    const Machine& machine_;
    const Engine& engine_;
    const Symbols& symbols_;
    const Core& core_;
    CpuId cpu_count_ = static_cast<CpuId>(engine_.cpus());
};

struct MonitorEntry {
    std::string_view name;
    std::string_view argument;
    std::string (MonitorCommands::*run)(const std::string&) const;
    std::string_view help;
};

constexpr auto monitor_entries = std::to_array<MonitorEntry>({
    {"line", "ADDRESS", &MonitorCommands::line, "the state of its line in every cache"},
    {"stores", "", &MonitorCommands::stores, "the stores that no other CPU can see yet, oldest first"},
    {"cpus", "", &MonitorCommands::cpus, "each CPU's activity, mode, place and pending interrupts"},
    {"cycle", "", &MonitorCommands::cycle, "the machine's time"},
    {"translate", "ADDRESS", &MonitorCommands::translate, "its physical address, by this CPU's page tables"},
    {"code", "[ADDRESS]", &MonitorCommands::code, "instructions, decoded for this CPU's mode"},
});

}  // namespace

std::string describe_cpu(const Core& core) {
    return fmt::format("CPU {}, {}", core.id(), activity_in_words(core.activity()));
}

std::string run_monitor(const Machine& machine, const Symbols& symbols, CpuId cpu, std::string_view command) {
    command = trim(command);
    const std::string_view name = command.substr(0, command.find_first_of(" \t"));
    const std::string argument(trim(command.substr(name.size())));

    std::string help;
    std::vector<std::string> names{"help"};
    for (const MonitorEntry& entry : monitor_entries) {
        names.emplace_back(entry.name);
        help += fmt::format("monitor {:<19}{}\n", fmt::format("{} {}", entry.name, entry.argument), entry.help);
        if (entry.name != name) continue;
        try {
            if (entry.argument.empty() && !argument.empty()) throw InputError("takes no argument");
            return (MonitorCommands(machine, symbols, cpu).*entry.run)(argument);
        } catch (const InputError& error) {
            return fmt::format("monitor {}: {}\n", name, printable(error.what()));
        }
    }
    return name.empty() || name == "help"
               ? help
               : fmt::format("no monitor command {}: {}\n", printable(name), suggest(name, names));
}

}  // namespace smpscope::gdb
