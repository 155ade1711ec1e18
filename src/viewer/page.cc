#include "viewer/page.h"

#include <algorithm>
#include <cstring>

#include "io/atomic_file.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "viewer/assets.h"

namespace plumbline {
namespace {

constexpr std::size_t max_page_scene_bytes = 21'000'000;  // Base64 makes it a third larger.

constexpr std::string_view style_mark = "<!-- style -->";
constexpr std::string_view scene_mark = "<!-- scene and script -->";
constexpr std::string_view chunk_mark = R"(<script type="text/plain" class="chunk">)";
constexpr std::string_view base64_digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

std::string page_before_scene() {
  const auto [html, style, script] = page_assets();
  std::string text(html.substr(0, html.find(scene_mark)));
  return text.replace(text.find(style_mark), style_mark.size(), "<style>" + std::string(style) + "</style>");
}

std::string page_after_scene() {
  const auto [html, style, script] = page_assets();
  return ("<script>" + std::string(script) + "</script>")
      .append(html.substr(html.find(scene_mark) + scene_mark.size()));
}

// Fills the last group with zero bytes, which the reader takes for padding.
std::string to_base64(std::string bytes) {
  bytes.resize((bytes.size() + 2) / 3 * 3);
  std::string text(bytes.size() / 3 * 4, '\0');
  for (std::size_t in = 0, out = 0; in < bytes.size(); in += 3, out += 4) {
    const auto byte = [&](std::size_t i) -> std::uint32_t { return static_cast<std::uint8_t>(bytes[in + i]); };
    const std::uint32_t group = byte(0) << 16U | byte(1) << 8U | byte(2);
    for (unsigned i = 0; i < 4; ++i) text[out + i] = base64_digits[group >> (18 - 6 * i) & 63U];
  }
  return text;
}

std::string from_base64(std::string_view text) {
  std::string bytes;
  for (std::size_t in = 0; in + 4 <= text.size(); in += 4) {
    std::uint32_t group = 0;
    for (const char digit : text.substr(in, 4)) group = group << 6U | (base64_digits.find(digit) & 63U);
    for (const unsigned shift : {16U, 8U, 0U}) bytes += static_cast<char>(group >> shift);
  }
  return bytes;
}

// As base64, no name or warning can be taken for markup.
class PageWriter final : public ChunkSink {
 public:
  explicit PageWriter(AtomicFile& file) : file_(file) {}

  void put(ChunkKey key, std::string bytes) override {
    std::string stream;
    append_chunk(stream, key, bytes);
    file_.write(chunk_mark);
    file_.write(to_base64(std::move(stream)));
    file_.write("</script>\n");
  }
  void remove_from(ChunkKey /*first*/) override {}

 private:
  AtomicFile& file_;
};

}  // namespace

bool has_viewer() { return !page_assets().html.empty(); }

std::string empty_page() { return page_before_scene() + page_after_scene(); }

void write_page(const std::filesystem::path& file, const FinishedRun& run) {
  AtomicFile page(file);
  page.write(page_before_scene());
  PageWriter writer(page);
  put_run(writer, run, max_page_scene_bytes);
  page.write(page_after_scene());
  page.commit();
}

std::vector<std::pair<ChunkKey, std::string>> read_page(const std::filesystem::path& file,
                                                        std::initializer_list<ChunkKind> kinds) {
  struct Header {
    ChunkKey key;
    std::uint32_t size;
  };
  std::string page;
  try {
    if (std::error_code ignored; is_regular_file(file, ignored)) page = read_file(file, 2 * max_page_scene_bytes);
  } catch (const Error&) {
    return {};
  }
  std::vector<std::pair<ChunkKey, std::string>> chunks;
  for (std::size_t at = 0; (at = page.find(chunk_mark, at)) != std::string::npos;) {
    at += chunk_mark.size();
    const std::string_view text = std::string_view(page).substr(at, page.find('<', at) - at);
    const std::string start = from_base64(text.substr(0, sizeof(Header) / 3 * 4));
    if (start.size() != sizeof(Header)) return {};
    Header header{};
    std::memcpy(static_cast<void*>(&header), start.data(), sizeof header);
    if (std::ranges::find(kinds, header.key.kind) == kinds.end()) continue;
    const std::string bytes = from_base64(text);
    if (bytes.size() < sizeof header + header.size) return {};
    chunks.emplace_back(header.key, bytes.substr(sizeof header, header.size));
  }
  return chunks;
}

}  // namespace plumbline
