# shellcheck shell=bash
# How users use what a release has stored. `record` runs these with the release itself and keeps what they print, and
# `check` runs them with today's program. Both run in a copy of the release's folder, with `smpscope` in the PATH.
#
# A function whose name starts with same_ must print the same again. One that starts with keys_ must print at least
# the same lines. Neither prints a cycle count that a better timing model would change, unless a file has stored it.

without_figures() { tr -d '\r' | sed -E 's/[0-9][0-9,.]*/N/g; s/ +/ /g'; }
keys_of() { jq -r 'paths | map(if type == "number" then "[]" else . end) | join(".")' "$@" | LC_ALL=C sort -u; }
busiest_lock() { smpscope report locks "$@" --json | jq -c '.locks[0] | [.name, .waiting_sites[0].function, .waiting_sites[0].file, .waiting_sites[0].line]'; }

# The machines of the snapshots. The second extends a built-in machine, and has a file and a program on its disk.
plain=(--cpus 4 --memory 16M)
custom=(--cpus 3 --memory 16M --machine machine.toml --seed 5 --add my_lock --add machine.toml)
outside=(--cpus 2 --memory 16M --kernel paper.elf --lock-profile profile.toml)

# Every event, in the columns that hold no name.
events_of() { smpscope export "$1" --format csv --boot | cut -d, -f1-7 | sha256sum; }

same_trace_events() {
  events_of lock.trace
  events_of outside.trace
}

same_trace_figures() {
  smpscope report locks lock.trace --json | jq -c '.locks[0] | [.name, .acquisitions, .contentions, .wait_total, .hold_total]'
  smpscope report lines lock.trace --symbol guarded_counter --json | jq -c '.lines[0] | [.symbols, .transfers, .sharing]'
  smpscope report lines lock.trace --symbol guarded_counter | grep -o 'const u32 seen = guarded_counter.value;' | uniq
  busiest_lock lock.trace
  busiest_lock outside.trace
}

same_snapshot_in_mid_run() {
  smpscope run "${plain[@]}" --restore busy.snapshot --exec 'cat note' --trace restored.trace | without_figures
  busiest_lock restored.trace --boot
  smpscope report lines restored.trace --boot --symbol guarded_counter | grep -c 'lockbench.cpp:3[79]:  .*guarded_counter.value'
}

same_snapshot_with_own_machine() {
  smpscope run "${custom[@]}" --restore custom.snapshot --exec 'wc machine.toml' --exec my_lock --trace restored.trace | without_figures
  smpscope report locks restored.trace --lock my_lock --json | jq -c '.locks[0] | [.name, .acquisitions]'
}

same_snapshot_saved_again() {
  smpscope run "${plain[@]}" --restore busy.snapshot --exec 'echo second > other' --save again.snapshot >/dev/null
  smpscope run "${plain[@]}" --restore again.snapshot --exec 'cat note other'
}

same_snapshot_of_outside_kernel() { smpscope run "${outside[@]}" --restore outside.snapshot --stats s.json && jq -c '[.stop, .status]' s.json; }

same_script() { smpscope test script.toml --jobs 1 | without_figures | grep -oE '^(ok|FAIL).*|^N passed'; }

same_suppressions() {
  smpscope run --cpus 2 --exec 'lab list-race broken' --check races --suppressions suppressions.toml 2>&1 | grep -o 'no findings'
}

same_input_log() { smpscope run --cpus 2 --replay-input keys.txt 2>/dev/null; }

# The old disk has the old programs, which run on today's kernel.
same_disk() {
  zstd -dqf disk.img.zst
  smpscope guest export today >/dev/null 2>&1
  smpscope guest check disk.img
  smpscope run --kernel today/kernel.elf --disk disk.img --exec 'cat note | wc' --exec 'lab counter fixed' | without_figures
}

same_program() {
  smpscope run --cpus 4 --add my_lock --exec my_lock --trace program.trace | without_figures
  smpscope report locks program.trace --lock my_lock --json | jq -c '.locks[0] | [.name, .acquisitions]'
}

same_merged_sweep() { smpscope sweep --merge sweep-1.json sweep-2.json --csv - | cut -d, -f1-15; }

keys_machine_file() { smpscope machine show machine.toml | awk '/^\[/ { table = $0 } /=/ { print table $1 }' | LC_ALL=C sort; }

keys_json() {
  smpscope run --cpus 4 --exec 'lab false-sharing broken' --exec 'lockbench tas cycles=100000' --trace new.trace --stats stats.json >/dev/null
  keys_of stats.json | sed 's/^/stats /'
  for trace in lock.trace new.trace; do
    for report in summary locks lines latency traffic functions boot; do
      smpscope report "$report" "$trace" --json | keys_of | sed "s/^/$trace $report /"
    done
  done
  smpscope diff lock.trace new.trace --json | keys_of | sed 's/^/diff /'
  smpscope export lock.trace --format perfetto | jq -c '.traceEvents |= (group_by(.ph, .cat) | map(.[0]))' | keys_of | sed 's/^/perfetto /'
  smpscope sweep --cpus 1,2 --exec 'lockbench tas cycles=50000' --json - | keys_of | sed 's/^/sweep /'
  smpscope explore --cpus 2 --seeds 2 --exec 'lab counter broken' --fail-on FAULT --json explore.json >/dev/null 2>&1 || true
  keys_of explore.json | sed 's/^/explore /'
  smpscope machine validate --json | keys_of | sed 's/^/validate /'
}

all_uses() { compgen -A function | grep -E '^(same|keys)_' | grep -vx keys_of; }
