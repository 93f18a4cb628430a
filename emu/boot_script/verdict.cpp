#include "emu/boot_script/verdict.h"

#include <algorithm>
#include <chrono>
#include <list>

#include "emu/base/signals.h"
#include "emu/boot_script/dialogue.h"
#include "emu/run/session.h"

namespace smpscope::boot_script {
namespace {

void judge_ending(const Script& script, const Ending& ending, Verdict& verdict) {
    if (const ExitStatus wanted = script.exit.value_or(ExitStatus::Done); ending.status != wanted) {
        verdict.failures.push_back(
            {script.exit_place, fmt::format("exit status {}", static_cast<int>(wanted)),
             fmt::format("exit status {}: {}", static_cast<int>(ending.status), describe(ending))});
    }
    for (const Pattern& pattern : script.diagnosis) {
        if (Search(pattern).find_in(verdict.diagnosis)) continue;
        verdict.failures.push_back({pattern.place, fmt::format("/{}/ in the diagnosis", pattern.source),
                                    verdict.diagnosis.empty() ? "there is none" : "no match"});
    }
}

// A step with `status` says how its command should end. Any other command should succeed: one that does not is a
// failure under `strict`, and otherwise a warning.
void judge_commands(const Script& script, const Case& test, const Machine& machine, Verdict& verdict) {
    std::vector<Step> steps(test.options.exec.size(), Step{script.path});
    std::ranges::copy_if(script.steps, std::back_inserter(steps),
                         [](const Step& step) { return step.send.has_value(); });
    const std::vector<CommandResult>& results = machine.commands();
    for (std::size_t index = 0; index < std::min(steps.size(), results.size()); ++index) {
        const Step& step = steps[index];
        const CommandResult& result = results[index];
        const bool was_cut_short = index + 1 == results.size() && !machine.is_at_prompt();
        const std::string untold =
            was_cut_short ? "the run ended before the command did" : "the guest's shell did not tell its status";
        if (step.status) {
            if (result.status == step.status) continue;
            verdict.failures.push_back({step.place, fmt::format("status {} from `{}`", *step.status, result.command),
                                        result.status ? fmt::format("status {}", *result.status) : untold});
        } else if (test.options.strict && (result.has_failed() || (!result.status && !was_cut_short))) {
            verdict.failures.push_back({step.place, fmt::format("`{}` to succeed", result.command),
                                        result.has_failed() ? result.complaint() : untold});
        } else if (result.has_failed()) {
            verdict.warnings.push_back(fmt::format("{}: {}", step.place, result.complaint()));
        }
    }
}

void run_and_judge(const Case& test, Verdict& verdict) {
    const Script script = test.script->filled_in(test.options);
    RunOptions options = test.options;
    options.exec.clear();
    options.strict = false;  // a step may expect a failure: see judge_commands()
    if (options.max_cycles == never) options.max_cycles = default_max_cycles;

    Session session(options);
    std::list<Meter> meters;
    const bool has_commands = !test.options.exec.empty() ||
                              std::ranges::any_of(script.steps, [](const Step& step) { return step.send.has_value(); });
    for (const Budget& budget : script.budgets) meters.emplace_back(budget, session, has_commands);
    Dialogue dialogue(script, test.options.exec, session.machine(), [&](std::size_t step) {
        for (Meter& meter : meters) meter.on_step(step);
    });
    while (!session.run_slice(dialogue.next_poll())) dialogue.poll();
    session.finish();
    if (stop_signal() != 0) return;
    dialogue.finish();

    const Ending& ending = session.ending();
    const std::optional<RunOptions> plain_run = dialogue.as_plain_run(test.options);
    verdict.has_run = true;
    verdict.cycles = ending.cycle;
    verdict.transcript = dialogue.transcript();
    verdict.diagnosis = ending.message;
    if (const std::string explanation = session.explanation(); !explanation.empty())
        verdict.diagnosis += '\n' + explanation;
    verdict.replay = plain_run ? plain_run->command_line() : test.rerun;

    // The ending and the costs of a run that went astray say nothing.
    if (dialogue.failure()) return verdict.failures.push_back(*dialogue.failure());
    verdict.warnings = session.warnings();
    judge_commands(script, test, session.machine(), verdict);
    judge_ending(script, ending, verdict);
    if (!verdict.failures.empty()) return;
    for (const Meter& meter : meters) meter.judge(verdict.readings, verdict.failures);
}

}  // namespace

Verdict run_case(const Case& test) {
    Verdict verdict;
    const auto start = std::chrono::steady_clock::now();
    try {
        if (stop_signal() == 0) run_and_judge(test, verdict);
    } catch (const InputError& error) {
        verdict.error = error.what();
    }
    verdict.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    return verdict;
}

}  // namespace smpscope::boot_script
