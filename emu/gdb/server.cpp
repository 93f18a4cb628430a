#include "emu/gdb/server.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <cstring>

#include "emu/base/signals.h"
#include "emu/gdb/packet.h"

namespace smpscope::gdb {
namespace {

template <class Value>
void set_socket_option(const FileDescriptor& socket, int level, int option, const Value& value) {
    setsockopt(socket.get(), level, option, &value, sizeof value);
}

}  // namespace

Listener::Listener(u16 port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)), port_(port) {
    set_socket_option(socket_, SOL_SOCKET, SO_REUSEADDR, 1);
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(port);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    if (bind(descriptor(), generic, size) != 0 || listen(descriptor(), 1) != 0 ||
        getsockname(descriptor(), generic, &size) != 0) {
        throw InputError("cannot serve gdb on port {}: {}; choose another, or 0 for any that is free", port,
                         std::strerror(errno));
    }
    port_ = ntohs(address.sin_port);
}

Server::Server(const Listener& listener, Machine& machine, bool waits) : listener_(listener), stub_(machine) {
    if (waits) stub_.connect();
}

void Server::serve(std::chrono::milliseconds patience) {
    stub_.notice_stop();
    flush();
    std::array<pollfd, 2> sockets{{{connection_.get(), POLLIN, 0}, {listener_.descriptor(), POLLIN, 0}}};
    if (poll(sockets.data(), sockets.size(), is_running() ? 0 : static_cast<int>(patience.count())) <= 0) return;
    sockets[0].revents != 0 ? read_connection() : accept_connection();
    flush();
}

void Server::see_off(ExitStatus status) {
    stub_.notice_ending(status);
    flush();
    while (stub_.is_attached() && stop_signal() == 0) serve(std::chrono::milliseconds(100));
}

// A second debugger is turned away.
void Server::accept_connection() {
    FileDescriptor newcomer(accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
    if (newcomer.get() < 0 || (connection_.get() >= 0 && stub_.is_attached())) return;
    connection_ = std::move(newcomer);
    set_socket_option(connection_, IPPROTO_TCP, TCP_NODELAY, 1);
    set_socket_option(connection_, SOL_SOCKET, SO_SNDTIMEO, timeval{.tv_sec = 10, .tv_usec = 0});
    stub_.connect();
}

void Server::read_connection() {
    std::array<char, largest_payload> bytes;
    const ssize_t count = recv(connection_.get(), bytes.data(), bytes.size(), 0);
    if (count > 0) return stub_.receive({bytes.data(), static_cast<std::size_t>(count)});
    if (count == 0 || errno != EINTR) hang_up();
}

void Server::flush() {
    const std::string output = stub_.take_output();
    for (std::string_view rest = output; !rest.empty() && connection_.get() >= 0;) {
        const ssize_t count = send(connection_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
        count > 0 ? rest.remove_prefix(static_cast<std::size_t>(count)) : hang_up();
    }
}

void Server::hang_up() {
    connection_.close();
    stub_.disconnect();
}

}  // namespace smpscope::gdb
