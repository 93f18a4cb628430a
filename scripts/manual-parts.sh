# shellcheck shell=bash disable=SC2016,SC2154 # the backquotes are Markdown; scripts/manual sets $build
# The parts of the manual that scripts/manual makes. They run in one empty folder.

export COLUMNS=116 NO_COLOR=1

# example LINES COMMAND: the command and the first lines of its output.
example() {
  local output
  output=$(eval "$2" 2>&1 | tr -d '\r') || true
  printf '```console\n$ %s\n' "$2"
  sed -e "$1q" <<<"$output"
  (($(wc -l <<<"$output") <= $1)) || echo ...
  echo '```'
}
row() { printf '| %s ' "$@" && echo '|'; }
with_commas() { sed -E ':again; s/([0-9])([0-9]{3})\b/\1,\2/; t again'; }
throughput_in() { sed -n 's/^throughput: \([0-9]*\).*/\1/p' | with_commas; }
record() { smpscope run --trace "$@" >"$1.console"; }

record_traces() {
  record t.trace --cpus 8 --exec 'lockbench ticket'
  record mcs.trace --cpus 8 --exec 'lockbench mcs'
  record 64.trace --cpus 64 --exec 'lockbench ticket'
  record fs.trace --cpus 2 --exec 'lab false-sharing broken'
  record global.trace --cpus 8 --append kalloc=global --exec kallocbench
  record percpu.trace --cpus 8 --append kalloc=percpu --exec kallocbench
  smpscope machine validate --json >validate.json
}

make_pictures() {
  smpscope view fs.trace --screenshot "$1/viewer.png"
  smpscope view t.trace --screenshot "$1/viewer-ticket.png"
  smpscope view mcs.trace --lock lockbench --screenshot "$1/viewer-mcs.png"
  smpscope view 64.trace --line ticket_lock --screenshot "$1/viewer-64.png"
  smpscope sweep --cpus 1,2,4,8,16,32 --sockets 1 --exec 'lockbench {tas,ticket,mcs}' --svg "$1/scaling.svg"
} >/dev/null

made_readme() {
  COLUMNS=100 example 9 'smpscope report t.trace' | sed "1a $ smpscope run --cpus 8 --exec 'lockbench ticket' --trace t.trace"
}

# reports.md
made_summary() { example 7 'smpscope report fs.trace'; }
made_cycles() { example 9 'smpscope report cycles global.trace'; }
made_locks() { example 16 'smpscope report locks global.trace --top 2'; }
made_lines() { example 20 'smpscope report lines fs.trace --top 1'; }
made_diff() { example 30 'smpscope diff global.trace percpu.trace --top 1'; }
made_export() {
  echo '```text'
  smpscope export fs.trace --format text --symbol stats.hits | sed -n 101,102p
  echo '```'
}

# kernel.md
made_lock_throughput() {
  local locks=(tas ttas cas bounded ticket mcs) cpus lock figures
  row CPUs "${locks[@]}" | sed -E 's/\b([a-z]+)\b/`\1`/g'
  echo '|---|---|---|---|---|---|---|'
  for cpus in 1 4 8 32; do
    figures=()
    for lock in "${locks[@]}"; do
      figures+=("$(smpscope run --cpus $cpus --sockets 1 --exec "lockbench $lock" | throughput_in)")
    done
    row $cpus "${figures[@]}"
  done
}

made_kernel_designs() {
  local benchmark option lock
  row benchmark option throughput 'cycles spent waiting'
  echo '|---|---|---|---|'
  while read -r benchmark option lock; do
    record design --cpus 8 --append "$option" --exec "$benchmark"
    row "\`$benchmark\`" "\`$option\`" "$(throughput_in <design.console)" \
      "$(smpscope report locks design --lock "$lock" --json | jq '.locks[0].wait_total' | with_commas) for \`$lock\`"
  done <<RUNS
kallocbench kalloc=global kmem
kallocbench kalloc=percpu kmem
bcachebench bcache=global bcache
bcachebench bcache=hashed bcache
RUNS
}

# testing.md
made_failed_test() {
  printf '%s\n' 'name = "pipes work on every core count"' 'cpus = [2]' '' '[[step]]' 'send = "echo hello | wc"' \
    "expect = '^1 1 5\$'" >pipes.toml
  example 11 'smpscope test pipes.toml'
}

# debugging.md
made_triple_fault() {
  cp "$build/tests/emu/diagnose/endings.elf" my.elf
  example 6 'smpscope run --cpus 2 --kernel my.elf --append bad-idt'
}

made_race() {
  echo '```console'
  echo "$ smpscope run --cpus 2 --exec 'lab list-race broken' --check races"
  smpscope run --cpus 2 --exec 'lab list-race broken' --check races >/dev/null 2>race || true
  # The innermost frame of each of the two stacks.
  awk '/^smpscope/ && ++findings == 2 { exit } /^      / { if (++depth == 2) print "      ..."; if (depth > 1) next } /^  [a-z]/ { depth = 0 } 1' race
  echo '```'
}

made_explore() {
  cp "$build/tests/emu/explore/sleep-gap.elf" my.elf
  smpscope guest export . >/dev/null 2>&1
  example 1000 "smpscope explore --kernel my.elf --disk disk.img --exec 'usertests process-exit-wait' --fail-on FAILED" |
    awk '/runs failed/ { print "  ..."; shown = 1 } NR <= 5 || shown'
}

made_planted_bugs() {
  local patch bug tests
  smpscope guest export . >/dev/null 2>&1
  row patch 'the bug' '`usertests`' 'first seed to fail' 'told as'
  echo '|---|---|---|---|---|'
  while IFS='|' read -r patch bug tests; do
    smpscope explore --kernel "$build/tests/emu/explore/$patch.elf" --disk disk.img --memory 16M --seeds 200 \
      --exec "usertests $tests" --fail-on FAILED --json found.json >/dev/null 2>&1 || true
    row "\`$patch\`" "$bug" "\`$tests\`" "$(jq -e '.failures[0].seeds[0]' found.json)" "$(jq -r '.failures[0].kind' found.json)"
  done <<'BUGS'
sleep-gap|`sleep()` lets the caller's lock go too early|process-exit-wait
exit-early|an exiting process lets its slot and stack be reused|process-exit-wait
futex-test|`futex_wait()` tests the word outside its lock|thread-mutex
kill-test|a kill falls between a sleeper's test and its sleep|thread-exit thread-fork
ps-order|`ps` takes two locks in the wrong order|process-orphan process-affinity pipe-cap
BUGS
}

# timing.md
from_validate() {
  jq -r 'def tenths: . * 10 | round / 10; def percent: . * 100 | round | if . < 0 then "\(.)%" else "+\(fabs)%" end;
    def items: .[] | arrays | .[] | objects; def row: "| " + (map(tostring) | join(" | ")) + " |"; '"$1" validate.json
}

made_calibration() {
  row machine figures 'worst error'
  echo '|---|---|---|'
  from_validate '[items | select(.role == "calibration")] | group_by(.machine)[] | max_by(.error | fabs) as $worst |
    ["`\($worst.machine)`", length, "\($worst.error | percent), for \($worst.what)"] | row'
}

made_validation() {
  row measurement machine 'model, ns' 'reference, ns' error
  echo '|---|---|---|---|---|'
  from_validate 'items | select(.role == "validation") |
    [.what, "`\(.machine)`", (.model | tenths), .reference_low, (.error | percent)] | row'
}

made_hand_offs() {
  from_validate '[items | select(has("ticket"))] | (["threads", .[].threads] | row), "|---|" + (map("---|") | add),
    (["ticket", (.[].ticket | round)] | row), (["MCS", (.[].mcs | round)] | row)'
  echo
  from_validate 'items | select(has("text")) | "- " + .text'
}
