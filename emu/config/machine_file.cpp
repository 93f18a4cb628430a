#include "emu/config/machine_file.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <ranges>

#include "emu/base/json.h"
#include "emu/base/text.h"
#include "emu/base/toml.h"
#include "emu/config/machine_fields.h"

namespace smpscope {
namespace {

constexpr u64 machine_format = 1;

constexpr auto built_in = std::to_array<BuiltInMachine>({
#include "built_in_machines.inc"
});

// Lays files and settings over one another, and remembers where each value came from.
class MachineReader {
public:
    explicit MachineReader(const BuiltInText& text_of) : text_of_(text_of) {}

    void read(const std::string& name, const std::filesystem::path& folder, unsigned depth) {
        constexpr unsigned deepest = 8;
        if (depth > deepest) throw InputError("files extend each other in a circle, or more than {} deep", deepest);
        const std::filesystem::path path = folder / name;
        const TomlNode file = open(name, path);

        if (const TomlNode* format = file.find("format"); format && format->as_count(1) != machine_format)
            format->fail(fmt::format("this smpscope reads format {}: use a newer one", machine_format));
        if (const TomlNode* base = file.find("extends")) {
            const std::string& base_name = base->as_string();
            const auto read_base = [&] { read(base_name, path.parent_path(), depth + 1); };
            depth == 0 ? at_place(base->where(), read_base) : read_base();
        }
        machine_.name = path.stem().string();
        machine_.description.clear();
        for (const TomlNode& node : file.members()) {
            if (node.key == "name")
                machine_.name = node.as_string();
            else if (node.key == "description")
                machine_.description = node.as_string();
            else if (node.key != "format" && node.key != "extends")
                assign_tree(node);
        }
    }

    void apply_setting(const std::string& setting) {
        const std::string place = "--set " + shell_quote(setting);
        const std::size_t equals = setting.find('=');
        if (equals == std::string::npos) throw InputError("{}: must be KEY=VALUE, such as l2.latency=14", place);
        assign(std::string(trim(setting.substr(0, equals))), setting.substr(equals + 1), place);
    }

    MachineConfig finish(const std::string& name) const {
        for (const MachineField& field : fields_)
            if (std::ranges::find(origins_, field.key, &Origin::key) == origins_.end())
                throw InputError("{}: {} is missing: give it, or start the file with extends = \"haswell-ep\"", name,
                                 field.key);
        // Of the values in conflict, the one set last is the one that the user has in mind.
        for (const FieldConflict& conflict : conflicts_of(machine_))
            for (const auto& origin : std::views::reverse(origins_))
                if (std::ranges::find(conflict.keys, origin.key) != conflict.keys.end())
                    throw InputError("{}: {}", origin.place, conflict.cause);
        return machine_;
    }

private:
    struct Origin {
        std::string key;
        std::string place;
    };

    [[nodiscard]] TomlNode open(const std::string& name, const std::filesystem::path& path) const {
        if (const BuiltInMachine* machine = find_built_in_machine(name))
            return TomlNode::parse(text_of_(*machine), name);
        std::error_code error;
        if (name.find_first_of("./") != std::string::npos || std::filesystem::exists(path, error))
            return TomlNode::read(path.string());
        std::vector<std::string> names;
        names.reserve(built_in.size());
        for (const BuiltInMachine& machine : built_in) names.emplace_back(machine.name);
        throw InputError("{} is neither a built-in machine nor a file: {}", shell_quote(name), suggest(name, names));
    }

    void assign_tree(const TomlNode& node) {
        if (node.kind != TomlNode::Kind::Table) return assign(node.path, node.as_string(), node.where());
        for (const TomlNode& member : node.members()) assign_tree(member);
    }

    void assign(const std::string& key, const std::string& value, const std::string& place) {
        const auto field = std::ranges::find(fields_, key, &MachineField::key);
        if (field == fields_.end()) throw InputError("{}: unknown key: {}", place, remedy_for(key));
        at_place(place, [&] { field->assign(value); });
        origins_.push_back({key, place});
    }

    [[nodiscard]] std::string remedy_for(const std::string& key) const {
        std::vector<std::string> keys{"format", "extends", "name", "description"};
        for (const std::string& top : keys)
            if (key.ends_with('.' + top)) return top + " belongs above the first [table]";
        for (const MachineField& field : fields_) keys.push_back(field.key);
        const auto nearest = nearest_word(key, keys);
        if (nearest && *nearest != key) return fmt::format("did you mean {}?", *nearest);
        return "`smpscope machine show` lists the keys";
    }

    const BuiltInText& text_of_;
    MachineConfig machine_;
    std::vector<MachineField> fields_ = fields_of(machine_);
    std::vector<Origin> origins_;
};

}  // namespace

std::span<const BuiltInMachine> built_in_machines() { return built_in; }

const BuiltInMachine* find_built_in_machine(std::string_view name) {
    const auto* found = std::ranges::find(built_in, name, &BuiltInMachine::name);
    return found == built_in.end() ? nullptr : found;
}

MachineConfig load_machine(const std::string& name_or_path, std::span<const std::string> settings,
                           const BuiltInText& text_of) {
    MachineReader reader(text_of);
    reader.read(name_or_path, "", 0);
    for (const std::string& setting : settings) reader.apply_setting(setting);
    return reader.finish(name_or_path);
}

std::string to_toml(MachineConfig machine) {
    // A JSON string is a TOML string too.
    std::string text = fmt::format("format = {}\nname = {}\ndescription = {}\n", machine_format,
                                   Json(machine.name).dump_line(), Json(machine.description).dump_line());
    std::string table;
    for (const MachineField& field : fields_of(machine)) {
        const std::vector<std::string> parts = split(field.key, '.');
        if (parts.front() != table) text += fmt::format("\n[{}]\n", parts.front());
        table = parts.front();
        text += fmt::format("{} = {}\n", parts.back(), field.toml_value());
    }
    return text;
}

Topology topology_of(const RunOptions& options, const MachineConfig& machine) {
    Topology topology;
    topology.cpus = static_cast<unsigned>(options.cpus);
    topology.cpus_per_socket = machine.cores_per_socket;
    if (options.sockets != 0) {
        topology.cpus_per_socket = static_cast<unsigned>((options.cpus + options.sockets - 1) / options.sockets);
        if (topology.sockets() != options.sockets)
            throw InputError("--sockets {}: {} CPUs do not split evenly over them: make --cpus a multiple of {}",
                             options.sockets, options.cpus, options.sockets);
    }
    topology.cpus_per_cluster = machine.has_clusters() ? std::min(machine.cores_per_cluster, topology.cpus_per_socket)
                                                       : topology.cpus_per_socket;
    topology.memory_per_socket = options.memory / topology.sockets() / page_size * page_size;
    return topology;
}

}  // namespace smpscope
