#include "apic/local_apic.h"

#include <utility>

namespace smpscope {
namespace {

using enum ApicRegister;

constexpr u8 first_legal_vector = 16;
constexpr u32 tsc_deadline_mode = 1 << 18;

constexpr unsigned index_from(ApicRegister first, ApicRegister name) {
    return static_cast<unsigned>(name) - static_cast<unsigned>(first);
}
constexpr bool is_lvt(ApicRegister name) { return name >= LvtTimer && name <= LvtError; }
constexpr u8 priority_class(u8 vector) { return vector & 0xf0; }
constexpr bool is_masked(u32 entry) { return (entry & apic_bit::masked) != 0; }

constexpr u32 writable_lvt_bits(ApicRegister name) {
    using namespace apic_bit;
    switch (name) {
    case LvtTimer: return vector | masked | periodic | tsc_deadline_mode;
    case LvtError: return vector | masked;
    case LvtLint0:
    case LvtLint1: return vector | masked | mode | active_low | level_triggered;
    default: return vector | masked | mode;
    }
}

}  // namespace

LocalApic::LocalApic(CpuId cpu)
    : cpu_(cpu), base_(default_base | global_enable | (cpu == 0 ? bootstrap_processor : 0)), id_(cpu) {}

u32& LocalApic::lvt(ApicRegister name) { return state_.lvt[index_from(LvtTimer, name)]; }
u32 LocalApic::lvt(ApicRegister name) const { return state_.lvt[index_from(LvtTimer, name)]; }

bool LocalApic::exists(ApicRegister name) {
    return name == Id || name == Version || (name >= TaskPriority && name <= ErrorStatus) ||
           (name >= CommandLow && name <= CurrentCount) || name == DivideConfiguration;
}

u32 LocalApic::read(ApicRegister name, Cycle now) const {
    if (is_lvt(name)) return lvt(name);
    if (index_from(InService, name) < 8) return state_.in_service.word(index_from(InService, name));
    if (index_from(TriggerMode, name) < 8) return state_.trigger_mode.word(index_from(TriggerMode, name));
    if (index_from(Request, name) < 8) return state_.request.word(index_from(Request, name));
    switch (name) {
    case Id: return id_ << 24;
    case Version: return index_from(LvtTimer, LvtError) << 16 | version;
    case TaskPriority: return state_.task_priority;
    case ProcessorPriority: return processor_priority();
    case LogicalDestination: return u32{state_.logical_id} << 24;
    case DestinationFormat: return state_.destination_format;
    case Spurious: return state_.spurious;
    case ErrorStatus: return state_.error_status;
    case CommandLow: return state_.command;  // never busy: a message leaves when it is written
    case CommandHigh: return state_.command_destination << 24;
    case InitialCount: return state_.timer.initial_count();
    case CurrentCount: return state_.timer.current_count(now);
    case DivideConfiguration: return state_.timer.divide_configuration();
    default: return 0;
    }
}

LocalApic::Effect LocalApic::write(ApicRegister name, u32 value, Cycle now) {
    Effect effect;
    switch (name) {
    case Id: id_ = value >> 24; break;
    case TaskPriority: state_.task_priority = static_cast<u8>(value); break;
    case EndOfInterrupt: effect.level_eoi = end_interrupt(); break;
    case LogicalDestination: state_.logical_id = static_cast<u8>(value >> 24); break;
    case DestinationFormat: state_.destination_format = value | 0x0fffffff; break;
    case Spurious: write_spurious(value); break;
    case ErrorStatus: state_.error_status = std::exchange(state_.errors, 0); break;
    case CommandLow: effect.send = write_command(value); break;
    case CommandHigh: state_.command_destination = value >> 24; break;
    case InitialCount:
        if (counts_to_deadline()) break;
        state_.timer.set_initial_count(now, value);
        schedule_timer(now);
        break;
    case DivideConfiguration:
        state_.timer.set_divide_configuration(now, value);
        schedule_timer(now);
        break;
    default:
        if (is_lvt(name)) write_lvt(name, value, now);
    }
    return effect;
}

void LocalApic::note_illegal_register() { raise_error(IllegalRegister); }

// "Enabling or Disabling the Local APIC": what was programmed is lost when the APIC is switched off.
bool LocalApic::write_base(u64 value) {
    constexpr u64 address_bits = 0xffffff000;
    if ((value & ~(address_bits | global_enable | x2apic_enable | bootstrap_processor)) != 0) return false;
    // "x2APIC State Transitions": the way in is from xAPIC mode, and the only way out is to switch off.
    const bool present = (value & global_enable) != 0, x2apic = (value & x2apic_enable) != 0;
    if (x2apic ? !present || !is_present() : present && is_x2apic()) return false;
    if (x2apic) id_ = cpu_;
    base_ = value;
    if (!is_present()) init();
    return true;
}

// "Local APIC State After It Has Been Software Disabled": every entry is masked and cannot be unmasked.
void LocalApic::write_spurious(u32 value) {
    state_.spurious = value & (apic_bit::vector | software_enable);
    if (is_enabled()) return;
    for (u32& entry : state_.lvt) entry |= apic_bit::masked;
    if (!counts_to_deadline()) state_.deadline = never;
}

// "x2APIC Register Address Space".
bool LocalApic::has_msr(ApicRegister name) const {
    const bool is_gone =
        name == ArbitrationPriority || name == RemoteRead || name == DestinationFormat || name == CommandHigh;
    return is_x2apic() && (name == SelfIpi || (exists(name) && !is_gone));
}

std::optional<u64> LocalApic::read_msr(ApicRegister name, Cycle now) const {
    if (!has_msr(name) || name == EndOfInterrupt || name == SelfIpi) return std::nullopt;
    if (name == Id) return id_;
    if (name == LogicalDestination) return x2apic_logical_id();
    return name == CommandLow ? u64{state_.command_destination} << 32 | state_.command : read(name, now);
}

std::optional<LocalApic::Effect> LocalApic::write_msr(ApicRegister name, u64 value, Cycle now) {
    const bool read_only = name == Id || name == Version || name == ProcessorPriority || name == LogicalDestination ||
                           (name >= InService && name < ErrorStatus) || name == CurrentCount;
    u64 largest = name == CommandLow ? ~u64{0} : 0xffffffff;
    if (name == EndOfInterrupt || name == ErrorStatus) largest = 0;
    if (name == TaskPriority || name == SelfIpi) largest = 0xff;
    if (!has_msr(name) || read_only || value > largest) return std::nullopt;

    if (name == SelfIpi)
        return Effect{InterruptMessage{.vector = static_cast<u8>(value), .shorthand = Shorthand::Self}, {}};
    if (name == CommandLow) state_.command_destination = static_cast<u32>(value >> 32);
    return write(name, static_cast<u32>(value), now);
}

bool LocalApic::counts_to_deadline() const { return (lvt(LvtTimer) & tsc_deadline_mode) != 0; }

// "TSC-Deadline Mode": a deadline in the past fires at once, and 0 disarms the timer.
void LocalApic::set_tsc_deadline(u64 stamp, Cycle cycle, Cycle now) {
    if (!counts_to_deadline()) return;
    state_.tsc_deadline = stamp;
    state_.deadline = stamp == 0 ? never : cycle;
    if (state_.deadline <= now) expire_timer(now);
}

void LocalApic::write_lvt(ApicRegister name, u32 value, Cycle now) {
    if (name == LvtTimer && ((lvt(name) ^ value) & tsc_deadline_mode) != 0) {  // this change of mode disarms it
        state_.timer.set_initial_count(now, 0);
        state_.tsc_deadline = 0;
        state_.deadline = never;
    }
    const u32 forced = is_enabled() ? 0 : apic_bit::masked;
    lvt(name) = (value & writable_lvt_bits(name)) | forced | (lvt(name) & apic_bit::remote_irr);
    if (name == LvtLint0) sample_level_lint0();
    if (name != LvtTimer) return;
    state_.timer.set_periodic(now, (value & apic_bit::periodic) != 0);
    schedule_timer(now);
}

std::optional<InterruptMessage> LocalApic::write_command(u32 value) {
    using namespace apic_bit;
    state_.command = value & (vector | mode | logical | level_assert | level_triggered | shorthand);
    const u32 written = state_.command_destination;
    auto message =
        InterruptMessage::from_entry(state_.command, is_x2apic() ? written : InterruptMessage::widen(written));

    // An INIT de-assert only synchronized the arbitration IDs of the old APIC bus. All else is sent as an edge.
    if (message.mode == DeliveryMode::Init && message.level_triggered && (value & level_assert) == 0) return {};
    if (message.mode == DeliveryMode::Reserved || message.mode == DeliveryMode::External) return {};
    message.level_triggered = false;
    if (message.mode <= DeliveryMode::LowestPriority && message.vector < first_legal_vector)
        raise_error(SendIllegalVector);
    return message;
}

// "Determining IPI Destination".
bool LocalApic::is_destination(const InterruptMessage& message) const {
    if (message.destination == InterruptMessage::broadcast) return true;
    if (!message.logical) return message.destination == id_;
    if (is_x2apic())
        return message.destination >> 16 == id_ / 16 && (message.destination & x2apic_logical_id() & 0xffff) != 0;
    const bool flat_model = state_.destination_format >> 28 != 0;
    if (flat_model) return (message.destination & state_.logical_id) != 0;
    return message.destination >> 4 == state_.logical_id >> 4U && (message.destination & state_.logical_id & 0xf) != 0;
}

void LocalApic::accept(u8 vector, bool level_triggered) {
    if (!is_enabled()) return;
    if (vector < first_legal_vector) return raise_error(ReceiveIllegalVector);
    state_.request.set(vector, true);
    state_.trigger_mode.set(vector, level_triggered);
}

// "Task and Processor Priorities".
u8 LocalApic::processor_priority() const {
    const u8 serving = priority_class(state_.in_service.highest());
    return priority_class(state_.task_priority) >= serving ? state_.task_priority : serving;
}

bool LocalApic::has_interrupt() const {
    return priority_class(state_.request.highest()) > priority_class(processor_priority());
}

u8 LocalApic::acknowledge() {
    if (!has_interrupt()) return static_cast<u8>(state_.spurious);
    const u8 vector = state_.request.highest();
    state_.request.set(vector, false);
    state_.in_service.set(vector, true);
    return vector;
}

std::optional<u8> LocalApic::end_interrupt() {
    const u8 vector = state_.in_service.highest();
    state_.in_service.set(vector, false);
    if (!state_.trigger_mode.has(vector)) return {};
    if (static_cast<u8>(lvt(LvtLint0)) == vector) {
        lvt(LvtLint0) &= ~apic_bit::remote_irr;
        sample_level_lint0();
    }
    return vector;
}

std::optional<DeliveryMode> LocalApic::set_lint0(bool level) {
    const bool rose = level && !lint0_;
    lint0_ = level;
    sample_level_lint0();

    const u32 entry = lvt(LvtLint0);
    if (!rose || is_masked(entry)) return {};
    const DeliveryMode mode = delivery_mode(entry);
    if (mode == DeliveryMode::Nmi || mode == DeliveryMode::Smi || mode == DeliveryMode::Init) return mode;
    if (mode == DeliveryMode::Fixed && (entry & apic_bit::level_triggered) == 0) accept(static_cast<u8>(entry), false);
    return {};
}

void LocalApic::sample_level_lint0() {
    using namespace apic_bit;
    u32& entry = lvt(LvtLint0);
    if (!lint0_ || (entry & (mode | masked | remote_irr | level_triggered)) != level_triggered) return;
    entry |= remote_irr;
    accept(static_cast<u8>(entry), true);
}

bool LocalApic::passes_external() const {
    const u32 entry = lvt(LvtLint0);
    return lint0_ && (!is_present() || (!is_masked(entry) && delivery_mode(entry) == DeliveryMode::External));
}

void LocalApic::schedule_timer(Cycle now) {
    if (counts_to_deadline()) return;
    state_.deadline = is_masked(lvt(LvtTimer)) ? never : state_.timer.next_expiry(now);
}

void LocalApic::expire_timer(Cycle now) {
    if (!is_masked(lvt(LvtTimer))) accept(static_cast<u8>(lvt(LvtTimer)), false);
    state_.tsc_deadline = 0;
    state_.deadline = never;
    schedule_timer(now);
}

// "Error Handling": one interrupt for the first error, and no more until the error status register is written.
void LocalApic::raise_error(Error error) {
    const bool first = state_.errors == 0;
    state_.errors |= error;
    if (first && !is_masked(lvt(LvtError))) accept(static_cast<u8>(lvt(LvtError)), false);
}

}  // namespace smpscope
