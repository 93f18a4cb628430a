// Serves one debugger at a time on a TCP port of the loopback interface. Whoever connects controls the guest, so no
// other interface is ever offered.
#pragma once

#include <chrono>

#include "emu/base/file.h"
#include "emu/gdb/stub.h"

namespace smpscope::gdb {

// A port that is being listened on.
class Listener {
public:
    // 0 lets the host choose. Throws an InputError if the port cannot be had.
    explicit Listener(u16 port);

    [[nodiscard]] u16 port() const { return port_; }
    [[nodiscard]] int descriptor() const { return socket_.get(); }

private:
    FileDescriptor socket_;
    u16 port_;
};

class Server {
public:
    // Before the machine first runs. If it `waits`, the machine stays stopped until a debugger lets it go.
    Server(const Listener& listener, Machine& machine, bool waits);

    // Whether the machine may run. Call serve() between its slices.
    [[nodiscard]] bool is_running() const { return stub_.is_running(); }
    // Reports a stop and answers what has come. While the machine is stopped, it waits up to `patience` for that.
    void serve(std::chrono::milliseconds patience);
    // After the run: returns once the debugger has finished with the machine, or a stop signal has come.
    void see_off(ExitStatus status);

private:
    void accept_connection();
    void read_connection();
    void flush();
    void hang_up();

    const Listener& listener_;
    Stub stub_;
    FileDescriptor connection_;
};

}  // namespace smpscope::gdb
