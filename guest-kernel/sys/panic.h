// The ways in which the kernel stops the machine.
#pragma once

#include "guest-kernel/lib/format.h"

// smpscope ends the run with that status, as does QEMU with -device isa-debug-exit,iobase=0xf4.
[[noreturn]] void power_off(u8 status);

[[noreturn]] void panic_with(StringView pattern, Span<const FormatArgument> arguments);
[[noreturn]] void refuse_to_boot_with(StringView pattern, Span<const FormatArgument> arguments);

// For a bug or damage: prints the message, the call stack and every CPU's spinlocks.
template <typename... Arguments>
[[noreturn, gnu::cold, gnu::noinline]] void panic(const char* pattern, Arguments... arguments) {
    const FormatArgument list[] = {arguments..., ""};
    panic_with(pattern, {list, sizeof...(arguments)});
}

// For what is wrong with the machine or the command line.
template <typename... Arguments>
[[noreturn, gnu::cold, gnu::noinline]] void refuse_to_boot(const char* pattern, Arguments... arguments) {
    const FormatArgument list[] = {arguments..., ""};
    refuse_to_boot_with(pattern, {list, sizeof...(arguments)});
}

// Passes a CommandNews from the shell on to smpscope. Other machines ignore it.
void tell_host(u8 news, u8 status);

// Keeps other CPUs from printing into the middle of a panic.
void halt_if_panicking();
