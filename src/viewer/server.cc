#include "viewer/server.h"

#include <fmt/format.h>
#include <httplib.h>

#include <charconv>
#include <future>
#include <list>

#include "base/text.h"
#include "base/timing.h"
#include "plumbline/error.h"
#include "system/stages.h"

namespace plumbline {
namespace {

constexpr int default_port = 8417;
constexpr std::size_t max_answer_bytes = 1 << 20;
constexpr double watch_ms = 2000;
constexpr double page_patience_ms = 30'000;
constexpr std::size_t max_pages = 256;
constexpr std::size_t max_connections = 512;
// A write waits for room in this, so it must be small enough to drain within the timeout on a slow link.
constexpr int send_buffer_bytes = 128 << 10;
constexpr int write_timeout_s = 4;

// A thread for each connection, so that idle ones keep no other waiting.
class ThreadPerConnection final : public httplib::TaskQueue {
 public:
  using Accepted = decltype(std::declval<TaskQueue&>().enqueue({}));  // void, or in later versions bool.

  Accepted enqueue(std::function<void()> serve) override {
    jobs_.remove_if(is_ready<std::future<void>>);
    if (jobs_.size() == max_connections) jobs_.pop_front();  // Waits for the oldest.
    jobs_.push_back(std::async(std::launch::async, std::move(serve)));
    return static_cast<Accepted>(true);
  }
  void shutdown() override { jobs_.clear(); }

 private:
  std::list<std::future<void>> jobs_;
};

// Who asks for changes, by the name that each page gives itself. Any other client has none, and gets less patience.
class Audience {
 public:
  void hear(const std::string& page, ChunkStore::Revision has) {
    const std::scoped_lock lock(mutex_);
    asked_ms_ = clock_.elapsed_ms();
    std::erase_if(pages_, [&](const auto& known) { return known.second.gone_at_ms < asked_ms_; });
    if (pages_.size() < max_pages || pages_.contains(page))
      pages_[page] = {has, asked_ms_ + (page.empty() ? watch_ms : page_patience_ms)};
  }

  void forget(const std::string& page) {
    const std::scoped_lock lock(mutex_);
    pages_.erase(page);
  }

  [[nodiscard]] bool has_asked_lately() const {
    const std::scoped_lock lock(mutex_);
    return clock_.elapsed_ms() - asked_ms_ < watch_ms;
  }

  [[nodiscard]] bool lacks(ChunkStore::Revision revision) const {
    const std::scoped_lock lock(mutex_);
    return std::ranges::any_of(pages_, [&](const auto& known) {
      return known.second.has < revision && known.second.gone_at_ms > clock_.elapsed_ms();
    });
  }

 private:
  struct Page {
    ChunkStore::Revision has = 0;
    double gone_at_ms = 0;
  };

  mutable std::mutex mutex_;
  Stopwatch clock_;
  double asked_ms_ = -watch_ms;
  std::map<std::string, Page> pages_;
};

// A foreign site can point a name of its own at this machine, but it cannot take an address, or this machine's names.
bool names_this_machine(std::string_view host_header, const std::string& listening_host) {
  std::array<unsigned char, sizeof(in6_addr)> address{};
  if (host_header.starts_with('[')) {
    const std::string literal(host_header.substr(1, host_header.find(']') - 1));
    return inet_pton(AF_INET6, literal.c_str(), address.data()) == 1;
  }
  const std::string name = to_lower(host_header.substr(0, host_header.find(':')));
  std::array<char, 256> buffer{};
  gethostname(buffer.data(), buffer.size() - 1);
  const std::string own = to_lower(buffer.data());
  return inet_pton(AF_INET, name.c_str(), address.data()) == 1 || name == "localhost" ||
         name == to_lower(listening_host) || name == own || name == own + ".local";
}

// By way of a provider, since the library would otherwise spend seconds on compressing it.
void send_bytes(httplib::Response& response, const std::shared_ptr<const std::string>& bytes, const char* type) {
  if (bytes->empty()) return;
  response.set_content_provider(bytes->size(), type, [bytes](std::size_t offset, std::size_t, httplib::DataSink& sink) {
    return sink.write(&(*bytes)[offset], std::min<std::size_t>(bytes->size() - offset, 1 << 16));
  });
}

}  // namespace

struct ViewerServer::State {
  std::string host;
  std::string url;
  std::shared_ptr<const std::string> page;
  std::string run = std::to_string(std::chrono::system_clock::now().time_since_epoch().count());
  ChunkStore store;
  Audience audience;
  std::atomic<bool> has_ended = false;
  socket_t listener = INVALID_SOCKET;
  httplib::Server server;
  std::thread thread;

  [[nodiscard]] int refusal(const httplib::Request& request) const {
    const std::string named = request.get_header_value("Host");
    const bool is_foreign = request.has_header("Origin") && request.get_header_value("Origin") != "http://" + named;
    if (is_foreign || !names_this_machine(named, host)) return 403;
    // A request without CORS has no Origin. Another site may still link to the page.
    const std::string site = request.get_header_value("Sec-Fetch-Site");
    const bool opens_page = request.path == "/" && request.get_header_value("Sec-Fetch-Dest") == "document";
    if (!site.empty() && site != "same-origin" && site != "none" && !opens_page) return 403;
    if (request.method != "GET" && request.method != "HEAD") return 405;
    return request.ranges.empty() ? 0 : 416;
  }

  void answer_changes(const httplib::Request& request, httplib::Response& response) {
    const std::string text = request.get_param_value("since");
    ChunkStore::Revision since = 0;
    std::from_chars(text.data(), text.data() + text.size(), since);
    if (request.has_param("leave")) return audience.forget(request.get_param_value("page"));
    audience.hear(request.get_param_value("page"), since);
    ChunkStore::Changes changes = store.since(since, max_answer_bytes);
    // These two change all the time, so on a slow link their turn would never come.
    if (!changes.is_complete && request.has_param("page"))
      changes.stream += store.latest({ChunkKind::status}) + store.latest({ChunkKind::run});
    response.set_header("Run", run);
    response.set_header("Revision", std::to_string(changes.revision));
    response.set_header("Complete", changes.is_complete ? "1" : "0");
    send_bytes(response, std::make_shared<const std::string>(std::move(changes.stream)), "application/octet-stream");
  }

  int bind(const std::optional<int>& port) {
    if (port != 0 && server.bind_to_port(host, port.value_or(default_port))) return port.value_or(default_port);
    const int any = port.value_or(0) == 0 ? server.bind_to_any_port(host) : -1;
    if (any > 0) return any;
    throw Error(
        fmt::format("the viewer cannot listen on {}, port {}. Choose a free --port, and a --host of this machine", host,
                    port.value_or(default_port)));
  }
};

ViewerServer::ViewerServer(const ServerAddress& address, std::string page) : state_(std::make_unique<State>()) {
  using Handled = httplib::Server::HandlerResponse;
  State& state = *state_;
  state.host = address.host;
  state.page = std::make_shared<const std::string>(std::move(page));
  httplib::Server& server = state.server;
  // The library's own options would let two runs share a port.
  server.set_socket_options([&state](socket_t socket) {
    state.listener = socket;
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &send_buffer_bytes, sizeof send_buffer_bytes);
  });
  server.new_task_queue = [] { return new ThreadPerConnection(); };
  server.set_keep_alive_timeout(1).set_read_timeout(2).set_write_timeout(write_timeout_s).set_payload_max_length(0);
  server.set_default_headers(
      {{"Cache-Control", "no-store"}, {"X-Content-Type-Options", "nosniff"}, {"X-Frame-Options", "DENY"}});
  server.set_pre_routing_handler([&state](const httplib::Request& request, httplib::Response& response) {
    if (const int status = state.refusal(request)) {
      response.status = status;
    } else if (request.path == "/") {
      send_bytes(response, state.page, "text/html; charset=utf-8");
    } else if (request.path == "/changes") {
      state.answer_changes(request, response);
    } else {
      response.status = 404;
    }
    return Handled::Handled;
  });

  const int port = state.bind(address.port);
  ::listen(state.listener, SOMAXCONN);  // The library's backlog is five, and a connection beyond that waits a second.
  const bool is_everywhere = state.host == "0.0.0.0" || state.host == "::";
  const bool is_ipv6 = state.host.find(':') != std::string::npos;
  state.url = fmt::format("http://{}:{}/",
                          is_everywhere ? "localhost"
                          : is_ipv6     ? '[' + state.host + ']'
                                        : state.host,
                          port);
  state.thread = std::thread([&state] {
    state.server.listen_after_bind();
    state.has_ended = true;
  });
}

ViewerServer::~ViewerServer() {
  while (!state_->server.is_running() && !state_->has_ended) std::this_thread::yield();  // Or stop() does nothing.
  state_->server.stop();
  state_->thread.join();
}

ChunkStore& ViewerServer::store() { return state_->store; }
const std::string& ViewerServer::url() const { return state_->url; }
bool ViewerServer::is_watched() const { return state_->audience.has_asked_lately(); }
bool ViewerServer::is_awaited() const { return state_->audience.lacks(state_->store.revision()); }
bool ViewerServer::has_pages() const { return state_->audience.lacks(state_->store.revision() + 1); }

}  // namespace plumbline
