// A whole PC with its guest loaded. It uses no global state and no terminal, so several can run on threads.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "emu/base/command_result.h"
#include "emu/base/json.h"
#include "emu/config/machine_config.h"
#include "emu/config/run_options.h"
#include "emu/engine/engine.h"
#include "emu/machine/ending.h"
#include "emu/machine/observer.h"

namespace smpscope {

class SuppliedFiles;

// A call of one of a machine's functions for input. Its options and these calls decide a run.
struct MachineInput {
    enum class Kind : u8 { Type, AddCommand, EndAtPrompt, Open, Close };

    Cycle cycle = 0;
    Kind kind = Kind::Type;
    std::string text{};
};

class Machine {
public:
    // Throws an InputError for a bad option or file. Of the options that name outputs it acts on none: see Session.
    explicit Machine(RunOptions options);
    ~Machine();

    // Before the first run_until(). The observer must outlive the run.
    void add_observer(MachineObserver& observer);
    // Between runs: asks the observers again which probes and hits they want. One that was added late starts here.
    void refresh_observers();
    void remove_observer(MachineObserver& observer);

    // Runs up to the cycle, the end or a pause(), and says whether the run has ended. How a run is cut into calls
    // changes nothing in it.
    bool run_until(Cycle limit);
    const Ending& run();
    [[nodiscard]] const std::optional<Ending>& ending() const;

    // These two are for use between runs, or from an observer's call that comes between windows.
    void pause();
    void end(Ending ending);

    // Sends text to the console, a byte at a time as the guest takes it, starting at now().
    void type(std::string_view text);
    // Adds to the commands of --exec, or makes the run end as it does after the last of those.
    void add_command(std::string_view command);
    void end_at_prompt();
    // The bytes of text and commands that have not been typed yet.
    [[nodiscard]] std::size_t input_backlog() const;
    // Whether the guest has shown its prompt, and nothing has been typed since.
    [[nodiscard]] bool is_at_prompt() const;
    // While someone may still type, a guest that waits for input is idle, not hung.
    void set_input_open(bool open);
    // The commands that have been typed so far, and how each has ended.
    [[nodiscard]] const std::vector<CommandResult>& commands() const;
    // The calls above so far, and one of them made again, now.
    [[nodiscard]] const std::vector<MachineInput>& inputs() const;
    void give(MachineInput input);

    // These get each byte that the guest writes. Unlike an observer, they do not slow the cores down.
    void tap_console(std::function<void(char)> tap);
    void tap_port(u16 port, std::function<void(char)> tap);
    // Called when the guest has shown its prompt. A command that it adds is typed as if --exec had given it.
    void tap_prompt(std::function<void()> tap);

    [[nodiscard]] Cycle now() const;
    [[nodiscard]] Engine& engine();
    [[nodiscard]] const Engine& engine() const;
    [[nodiscard]] Ram& ram();
    [[nodiscard]] const RunOptions& options() const;
    [[nodiscard]] const MachineConfig& config() const;
    [[nodiscard]] const Topology& topology() const;

    // The kernel file that was loaded, bundled or not; empty when firmware boots a disk.
    [[nodiscard]] std::span<const u8> kernel_image() const;
    // The bundled programs and sources that go with that kernel: those of the snapshot, in a restored run.
    [[nodiscard]] const SuppliedFiles& supplied_files() const;
    // What the disk at an IDE position (0 to 3) holds now; empty if there is none.
    [[nodiscard]] std::vector<u8> disk_contents(unsigned position) const;
    [[nodiscard]] bool has_unsaved_writes(unsigned position) const;
    // What the guest has asked for and not got, because it is not emulated. The list only grows.
    [[nodiscard]] const std::vector<std::string>& notices() const;
    // The last megabyte or more of the console's output.
    [[nodiscard]] const std::string& console() const;
    // The VGA text screen as UTF-8 lines.
    [[nodiscard]] std::string screen_text() const;
    // The vectors that wait in a CPU's local APIC, highest first.
    [[nodiscard]] std::vector<u8> pending_interrupts(CpuId cpu) const;
    // Between runs, if the options have --save: writes that file.
    void save();
    // The document that --stats writes.
    [[nodiscard]] Json statistics() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace smpscope
