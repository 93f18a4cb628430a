#include "emu/run/qemu_flags.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "emu/base/text.h"

namespace smpscope {
namespace {

// Splits at commas; two in a row stand for one that does not split.
std::vector<std::string> split_list(std::string_view text) {
    std::vector<std::string> parts(1);
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (text[at] == ',' && !text.substr(at).starts_with(",,")) {
            parts.emplace_back();
            continue;
        }
        parts.back() += text[at];
        if (text[at] == ',') ++at;
    }
    return parts;
}

// A value such as "4,sockets=2". A first part with no key belongs to the first of the known keys.
class Properties {
public:
    Properties(std::string_view text, const std::vector<std::string>& known) {
        for (const std::string& part : split_list(text)) {
            const std::size_t equals = part.find('=');
            const bool is_implied = equals == std::string::npos && values_.empty();
            const std::string key = is_implied ? known.front() : part.substr(0, equals);
            if (std::ranges::find(known, key) == known.end())
                throw InputError("{} is not supported: {}", key, suggest(key, known));
            values_[key] = equals != std::string::npos ? part.substr(equals + 1) : is_implied ? part : "on";
        }
    }

    [[nodiscard]] bool has(const std::string& key) const { return values_.contains(key); }
    [[nodiscard]] std::string get(const std::string& key, const std::string& otherwise = "") const {
        return has(key) ? values_.at(key) : otherwise;
    }
    [[nodiscard]] u64 count(const std::string& key, u64 otherwise, u64 min, u64 max) const {
        return has(key) ? at_place(key, [&] { return parse_count(get(key), min, max); }) : otherwise;
    }
    void require(const std::string& key, const std::string& only_value, std::string_view remedy) const {
        if (get(key, only_value) != only_value) throw InputError("{}={} is not supported: {}", key, get(key), remedy);
    }

private:
    std::map<std::string, std::string> values_;
};

class Translator {
public:
    Translator() {
        options.cpus = 1;
        options.memory = 128 << 20;
        options.reboot = true;
        options.exit_port = 0;
        result.console.mentions_unsaved_writes = true;
        result.console.zero_is_success = false;
        result.console.waits_for_gdb = false;
    }

    void smp(const std::string& value) {
        const Properties smp(value, {"cpus", "sockets", "cores", "threads", "maxcpus"});
        smp.require("threads", "1", "each CPU is a core");
        const u64 sockets = smp.count("sockets", 1, 1, max_cpus), cores = smp.count("cores", 1, 1, max_cpus);
        options.assign("cpus", smp.get("cpus", std::to_string(sockets * cores)));
        smp.require("maxcpus", std::to_string(options.cpus), "CPUs cannot be added while the guest runs");
        if (smp.has("sockets") || smp.has("cores"))
            options.sockets = smp.has("sockets") ? sockets : std::max<u64>(options.cpus / cores, 1);
    }

    void memory(const std::string& value) { options.assign("memory", Properties(value, {"size"}).get("size")); }

    void initrd(const std::string& value) {
        for (const std::string& module : split_list(value)) options.assign("initrd", module);
    }

    void drive(const std::string& value) {
        const Properties drive(value,
                               {"file", "index", "bus", "unit", "if", "media", "format", "snapshot", "cache", "id"});
        drive.require("if", "ide", "the disks are IDE");
        drive.require("media", "disk", "there is no CD drive");
        drive.require("format", "raw", "convert the image with `qemu-img convert -O raw`");
        if (drive.get("file").empty()) throw InputError("needs file=IMAGE");
        if (parse_bool(drive.get("snapshot", "off"))) snapshot("");
        if (!drive.has("index") && !drive.has("bus") && !drive.has("unit"))
            return unplaced_disks_.push_back(drive.get("file"));
        const u64 by_bus = drive.count("bus", 0, 0, 1) * 2 + drive.count("unit", 0, 0, 1);
        attach(drive.count("index", by_bus, 0, 3), drive.get("file"));
    }

    template <unsigned position>
    void disk(const std::string& path) {
        attach(position, path);
    }

    void snapshot(const std::string&) { result.console.mentions_unsaved_writes = false; }
    void no_reboot(const std::string&) { options.reboot = false; }

    void nographic(const std::string&) {
        options.bios_console = true;
        if (!has_serial_) result.console.guest_gets_ctrl_c = true;
    }

    void display(const std::string& value) {
        if (value != "none") ignore("there is no window; the serial console is on the terminal");
    }

    void serial(const std::string& value) {
        if (std::exchange(has_serial_, true)) return ignore("there is one serial port");
        result.console.output = character_device(value);
        result.console.reads_input = result.console.output == "-";
        result.console.guest_gets_ctrl_c = value == "mon:stdio";
    }

    void debugcon(const std::string& value) {
        const std::string path = character_device(value);
        if (!path.empty()) options.port_logs.push_back("0xe9=" + path);
    }

    void device(const std::string& value) {
        const std::string driver = split_list(value).front();
        if (driver == "isa-debug-exit")
            options.exit_port =
                Properties(value, {"driver", "iobase", "iosize", "id"}).count("iobase", 0x501, 1, 0xffff);
        else if (driver == "pc-testdev")
            options.test_device = true;
        else if (driver == "pci-testdev")
            ignore("that device is not emulated");
        else if (value != "pvpanic")
            throw InputError("is not emulated: the devices are isa-debug-exit, pc-testdev and pvpanic");
    }

    void rtc(const std::string& value) {
        const std::string base = Properties(value, {"base", "clock", "driftfix"}).get("base", "utc");
        if (base == "localtime") ignore("the clock starts at the time now, but in UTC");
        options.date = base == "utc" || base == "localtime" ? "now" : base;
    }

    void machine(const std::string& value) {
        const std::string type = Properties(value, {"type", "accel"}).get("type", "pc");
        if (type != "pc" && !type.starts_with("pc-i440fx"))
            throw InputError("the board is a pc; --machine, with two dashes, chooses caches and latencies");
    }

    void boot(const std::string& value) {
        if (Properties(value, {"order", "menu"}).get("order", "c").find('c') == std::string::npos)
            throw InputError("only the hard disk, c, can boot");
    }

    void gdb(const std::string& value) {
        const std::vector<std::string> parts = split(value, ':');
        if (parts.size() != 3 || parts[0] != "tcp" ||
            !(parts[1].empty() || parts[1] == "localhost" || parts[1] == "127.0.0.1"))
            throw InputError("must be tcp::PORT: the debugger listens on loopback");
        result.console.gdb_port = parse_count(parts[2], 0, 0xffff);
    }
    void default_gdb(const std::string&) { gdb("tcp::1234"); }
    void wait_for_debugger(const std::string&) { result.console.waits_for_gdb = true; }
    void record_input(const std::string& path) { result.console.record_input = path; }

    void only_none(const std::string& value) {
        if (value != "none" && value != "null") throw InputError("is not emulated: only none is accepted");
    }
    void no_effect(const std::string&) { ignore("it has no meaning here"); }
    void always_so(const std::string&) {}

    void finish() {
        for (const std::string& path : unplaced_disks_)
            attach(static_cast<u64>(std::ranges::find(options.disks, "none") - options.disks.begin()), path);
        if (result.console.waits_for_gdb && !result.console.gdb_port)
            throw InputError("-S waits for a debugger: add -s or -gdb tcp::PORT");
        if (options.write_disks && !result.console.mentions_unsaved_writes)
            throw InputError("-snapshot and --write-disks contradict each other: drop one");
    }

    QemuInvocation result;
    RunOptions& options = result.options;
    std::string flag;  // the one being translated, with its value

private:
    static std::string character_device(const std::string& value) {
        if (value == "stdio" || value == "mon:stdio") return "-";
        if (value == "none" || value == "null") return "";
        if (value.starts_with("file:") && value != "file:") return value.substr(5);
        throw InputError("must be stdio, mon:stdio, file:PATH or none");
    }

    void attach(u64 position, const std::string& path) {
        if (options.disks.size() <= position) options.disks.resize(position + 1, "none");
        if (options.disks[position] != "none")
            throw InputError("{} is disk {} already", options.disks[position], position);
        options.disks[position] = path;
    }

    void ignore(std::string_view why) { result.ignored.push_back(fmt::format("ignoring {}: {}", flag, why)); }

    std::vector<std::string> unplaced_disks_;
    bool has_serial_ = false;
};

struct QemuFlag {
    std::string_view name;
    std::string_view value_name;
    void (Translator::*translate)(const std::string&);  // null for the option of `run` with the same name
    std::string_view help{};                            // without one, the help leaves it out
};

using Tr = Translator;
constexpr auto qemu_flags = std::to_array<QemuFlag>({
    {"smp", "N[,sockets=N]", &Tr::smp, "CPUs; default 1"},
    {"m", "SIZE", &Tr::memory, "memory; default 128M"},
    {"kernel", "FILE", nullptr, "a Multiboot kernel"},
    {"append", "TEXT", nullptr, "its command line"},
    {"initrd", "'FILE ARGS,...'", &Tr::initrd, "its modules"},
    {"bios", "FILE", nullptr, "firmware; default SeaBIOS"},
    {"drive", "file=F[,index=N]", &Tr::drive, "a raw IDE disk, which is written only with --write-disks"},
    {"hda", "FILE", &Tr::disk<0>, "disk 0; likewise -hdb, -hdc and -hdd"},
    {"snapshot", "", &Tr::snapshot, "drop the guest's writes without mentioning it"},
    {"nographic", "", &Tr::nographic, "the console and the BIOS's text on the terminal; Ctrl-A x quits"},
    {"display", "none", &Tr::display, "no window, as always"},
    {"serial", "DEVICE", &Tr::serial, "stdio, mon:stdio, file:PATH or none"},
    {"debugcon", "DEVICE", &Tr::debugcon, "where port 0xe9 goes"},
    {"device", "NAME", &Tr::device, "isa-debug-exit[,iobase=PORT], pc-testdev or pvpanic"},
    {"rtc", "base=DATE", &Tr::rtc, "utc or a date; default 2020-01-01"},
    {"no-reboot", "", &Tr::no_reboot, "exit when the guest resets the machine"},
    {"gdb", "tcp::PORT", &Tr::gdb, "serve gdb on loopback"},
    {"s", "", &Tr::default_gdb, "short for -gdb tcp::1234"},
    {"S", "", &Tr::wait_for_debugger, "wait for the debugger before the first instruction"},
    {"record-input", "FILE", &Tr::record_input},
    {"hdb", "FILE", &Tr::disk<1>},
    {"hdc", "FILE", &Tr::disk<2>},
    {"hdd", "FILE", &Tr::disk<3>},
    {"machine", "pc", &Tr::machine},
    {"M", "pc", &Tr::machine},
    {"boot", "c", &Tr::boot},
    {"nic", "none", &Tr::only_none},
    {"net", "none", &Tr::only_none},
    {"monitor", "none", &Tr::only_none},
    {"parallel", "none", &Tr::only_none},
    {"nodefaults", "", &Tr::always_so},
    {"name", "NAME", &Tr::always_so},
    {"vga", "TYPE", &Tr::no_effect},
    {"cpu", "MODEL", &Tr::no_effect},
    {"accel", "NAME", &Tr::no_effect},
    {"enable-kvm", "", &Tr::no_effect},
    {"icount", "OPTIONS", &Tr::no_effect},
    {"global", "PROPERTY", &Tr::no_effect},
    {"no-shutdown", "", &Tr::no_effect},
    {"d", "ITEMS", &Tr::no_effect},
    {"D", "FILE", &Tr::no_effect},
});

std::string qemu_help() {
    std::string text = "Boot a guest, with QEMU's flags and exit codes\nUsage: smpscope qemu [FLAGS] [DISK]\n\n";
    for (const QemuFlag& flag : qemu_flags)
        if (!flag.help.empty())
            text += fmt::format("{:<26}{}\n", fmt::format("-{} {}", flag.name, flag.value_name), flag.help);
    return text + "\nThe options of `smpscope run`, such as --trace and --exec, can be mixed in.\n";
}

[[noreturn]] void refuse_flag(const std::string& flag) {
    std::vector<std::string> known;
    known.reserve(std::size(qemu_flags));
    for (const QemuFlag& other : qemu_flags) known.push_back(fmt::format("-{}", other.name));
    for (const std::string& option : run_option_names()) known.push_back("--" + option);
    const auto nearest = flag.size() > 4 ? nearest_word(flag, known) : std::nullopt;
    throw InputError("{} is not supported: {}", shell_quote(flag),
                     nearest ? fmt::format("did you mean {}?", *nearest) : "see `smpscope qemu -help`");
}

}  // namespace

QemuInvocation parse_qemu_flags(const std::vector<std::string>& words) {
    Translator translator;
    for (auto word = words.begin(); word != words.end(); ++word) {
        if (!word->starts_with('-')) {
            at_place(*word, [&] { translator.disk<0>(*word); });
            continue;
        }
        // QEMU takes its flags with two dashes as well, but there ours come first.
        const bool is_long = word->starts_with("--");
        const std::size_t equals = is_long ? word->find('=') : std::string::npos;
        const std::string spelling = word->substr(0, equals);
        const std::string name = spelling.substr(is_long ? 2 : 1);
        if (name == "help" || name == "h") return {{}, {}, {}, qemu_help()};
        if (name == "version") return {{}, {}, {}, "smpscope " SMPSCOPE_VERSION "\n"};
        const RunOption* ours = is_long ? find_run_option(name) : nullptr;
        const auto* theirs = std::ranges::find(qemu_flags, name, &QemuFlag::name);
        if (!ours && theirs == qemu_flags.end()) refuse_flag(spelling);

        const bool takes_value = ours ? !ours->is_flag() : !theirs->value_name.empty();
        std::string value = equals == std::string::npos ? "true" : word->substr(equals + 1);
        if (takes_value && equals == std::string::npos) {
            if (++word == words.end()) throw InputError("{} needs a value", spelling);
            value = *word;
        }
        translator.flag = takes_value ? fmt::format("{} {}", spelling, shell_quote(value)) : spelling;
        at_place(translator.flag, [&] {
            if (ours || !theirs->translate) return translator.options.assign(name, value);
            (translator.*theirs->translate)(value);
        });
    }
    translator.finish();
    return translator.result;
}

ExitStatus qemu_status(const Ending& ending, const RunOptions& options) {
    if (ending.reason == StopReason::ExitPort) return static_cast<ExitStatus>((ending.exit_value << 1 | 1) & 0xff);
    const bool reset_ends_qemu = ending.reason == StopReason::TripleFault && !options.reboot;
    return reset_ends_qemu || ending.reason == StopReason::Requested ? ExitStatus::Done : ending.status;
}

}  // namespace smpscope
