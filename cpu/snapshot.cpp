// What a core saves in a snapshot, and checks when it loads one. The filters and the decoded code are left out: they
// fill again by themselves, and change no result.
#include "cpu/sequencer.h"
#include "emu/ground/archive.h"

namespace smpscope {

namespace {

void transfer_segment(Archive& archive, Segment& segment) {
    archive(segment.base, segment.limit, segment.selector, segment.attributes);
}

void transfer_fpu(Archive& archive, FpuState& fpu) {
    for (Packed& value : fpu.xmm) archive(value.low, value.high);
    for (Extended& value : fpu.data) archive(value.significand, value.sign_and_exponent);
    archive(fpu.mxcsr, fpu.control, fpu.status, fpu.top, fpu.occupied, fpu.last_opcode);
    for (FpuState::Pointer* pointer : {&fpu.last_instruction, &fpu.last_operand})
        archive(pointer->offset, pointer->selector);
}

void transfer_registers(Archive& archive, Registers& regs) {
    u32 flags = regs.flags.value();
    archive(regs.gpr, regs.ip, flags, regs.cpl);
    if (archive.is_loading()) regs.flags.set_value(flags);
    for (Segment& segment : regs.segment) transfer_segment(archive, segment);
    transfer_segment(archive, regs.ldtr);
    transfer_segment(archive, regs.tr);
    archive(regs.gdtr.base, regs.gdtr.limit, regs.idtr.base, regs.idtr.limit, regs.cr0, regs.cr2, regs.cr3, regs.cr4,
            regs.efer, regs.pdpte);
    archive(regs.dr, regs.dr6, regs.dr7, regs.tsc_offset, regs.tsc_aux, regs.star, regs.lstar, regs.cstar, regs.fmask,
            regs.kernel_gs_base);
    archive(regs.sysenter_cs, regs.sysenter_esp, regs.sysenter_eip, regs.misc_enable, regs.pat);
    transfer_fpu(archive, regs.fpu);
    archive.require(regs.cpl <= 3 && regs.fpu.top < 8 && (!regs.is_long() || regs.cr4 & cr4::PAE),
                    "a register has an impossible value");
}

void transfer_translation(Archive& archive, Translation& page) {
    archive(page.frame, page.shift, page.writable, page.user, page.executable, page.dirty, page.global);
    archive.require(page.shift >= small_page_shift && page.shift < 32 && page.frame % page_size == 0,
                    "a TLB entry is malformed");
}

void transfer_code_line(Archive& archive, CodeLine& line) {
    archive(line.address);
    archive.bytes(line.bytes);
    archive.require(offset_in_line(line.address) == 0, "a line of code is not aligned");
}

}  // namespace

void Mmu::transfer(Archive& archive) {
    const auto transfer_entry = [&](auto& entry) {
        archive(entry.page);
        transfer_translation(archive, entry.translation);
    };
    data_tlb_.transfer(archive, transfer_entry);
    code_tlb_.transfer(archive, transfer_entry);
    second_tlb_.transfer(archive, transfer_entry);
}

// An instruction's price depends on where its block began, so a core that is within a block saves that, with the bytes
// that the block was decoded from; memory may hold others by now.
void FrontEnd::transfer(Archive& archive) {
    bool in_block = cpu_.next != nullptr;
    archive(in_block);
    if (!in_block) return;

    CodeLine first{.mode = cpu_.mode};
    CodeLine second{.mode = cpu_.mode};
    bool straddles = false;
    unsigned offset = 0;
    unsigned position = 0;
    if (!archive.is_loading()) {
        position = cpu_.next->decoded->position;
        const Decoded& head = *(cpu_.next - position)->decoded;
        first = *head.line;
        offset = offset_in_line(head.address);
        straddles = head.second_line != nullptr;
        if (straddles) second = *head.second_line;
    }
    archive(offset, position, straddles);
    transfer_code_line(archive, first);
    if (straddles) transfer_code_line(archive, second);
    if (!archive.is_loading()) return;

    archive.require(
        offset < line_size && position < build_block(first, offset, straddles ? &second : nullptr, rules()).ops.size(),
        "a core is outside its block");
    generation_ = cpu_.context.code.current();
    CodeLine& line = generation_->line(first.address, cpu_.mode, first.bytes);
    cpu_.next =
        position + (straddles ? generation_->straddling_block(
                                    line, offset, generation_->line(second.address, cpu_.mode, second.bytes), rules())
                              : generation_->block(line, offset, rules()));
}

void Sequencer::transfer(Archive& archive) {
    Cpu& cpu = settled_cpu();
    transfer_registers(archive, cpu.regs);
    archive(activity_, retrying_, code_changed_, triple_fault_, nmi_pending_, step_start_, stalled_, cpu.stall_ticks,
            asleep_since_);
    archive(cpu.time, cpu.interrupt_line, cpu.shadowed_instruction, cpu.nmi_blocked, cpu.debug_traps, cpu.defers_traps,
            cpu.predictor, cpu.overlap, cpu.port, cpu.mmu);
    CoreStatistics& counts = cpu.statistics;
    archive(counts.instructions, counts.halted_cycles, counts.page_walks, counts.atomics, counts.failed_atomics,
            counts.mispredictions, counts.interrupts, counts.exceptions, cpu.interruption);
    archive.require(activity_ <= Activity::Shutdown && (activity_ != Activity::Running || cycle() >= cpu.context.now),
                    "a core is in an impossible state");

    if (archive.is_loading()) {
        cpu.next = nullptr;
        cpu.update_mode();
        set_activity(activity_);
        unsettled_ = true;
    }
    archive(cpu.front_end);
}

}  // namespace smpscope
