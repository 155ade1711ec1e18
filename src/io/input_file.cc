#include "io/input_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "base/text.h"
#include "io/text_fields.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

using namespace std::string_view_literals;

void append_utf8(std::string& text, char32_t code) {
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> lead = {0x00, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[tail] | code >> (6 * tail));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

std::string wide_to_utf8(std::string_view bytes, TextEncoding& encoding) {
  const std::size_t unit_bytes = encoding.unit_bytes;
  std::string text;
  for (std::size_t at = 0; at + unit_bytes <= bytes.size(); at += unit_bytes) {
    char32_t code = 0;
    for (std::size_t i = 0; i < unit_bytes; ++i) {
      code = code << 8 | static_cast<unsigned char>(bytes[at + (encoding.is_big_endian ? i : unit_bytes - 1 - i)]);
    }
    if (code >= 0xD800 && code < 0xDC00) {
      encoding.high_surrogate = code - 0xD800;
    } else {
      const bool is_low = code >= 0xDC00 && code < 0xE000;
      append_utf8(text, is_low ? 0x10000 + (encoding.high_surrogate << 10) + (code - 0xDC00) : code);
    }
  }
  return text;
}

// Without a byte-order mark, the zero bytes of the first character give the encoding away: it is ASCII.
TextEncoding text_encoding_of(std::string_view bytes) {
  if (bytes.size() < 4) return {};
  if (bytes.starts_with("\0\0"sv)) return {4, true};
  if (bytes[2] == 0 && bytes[3] == 0) return {4, false};
  if (bytes.starts_with("\xFE\xFF") || bytes[0] == 0) return {2, true};
  if (bytes.starts_with("\xFF\xFE") || bytes[1] == 0) return {2, false};
  return {};
}

std::string to_utf8(std::string bytes, TextEncoding& encoding) {
  return encoding.unit_bytes == 1 ? std::move(bytes) : wide_to_utf8(bytes, encoding);
}

// A logger that loses power leaves zeros at the end.
std::string_view require_text(std::string_view text, const std::filesystem::path& file) {
  text = text.substr(0, text.find_last_not_of('\0') + 1);
  if (text.find('\0') != std::string_view::npos) throw Error(fmt::format("{} is not a text file", file.string()));
  return text;
}

Error unreadable(const std::filesystem::path& file, std::string_view why) {
  return Error(fmt::format("cannot read {}: {}", file.string(), why));
}

// What editors, word processors and web pages put in the place of plain characters.
constexpr std::array<std::pair<std::string_view, std::string_view>, 9> plain_forms = {{
    {"\r\n", "\n"},
    {"\r", "\n"},
    {"\x1A", ""},          // The end-of-file mark of DOS.
    {"\xEF\xBB\xBF", ""},  // Byte-order mark.
    {"\xE2\x80\x8B", ""},  // Zero-width space.
    {"\xC2\xA0", " "},     // No-break space.
    {"\xE2\x88\x92", "-"},
    {"\xE2\x80\x9C", "\""},
    {"\xE2\x80\x9D", "\""},
}};

std::string to_plain(std::string_view rest) {
  const auto is_ordinary = [](char letter) { return letter >= ' ' && letter <= '~'; };
  std::string text;
  while (!rest.empty()) {
    const std::size_t count = std::ranges::find_if_not(rest, is_ordinary) - rest.begin();
    const auto matches = [&](const auto& form) { return rest.starts_with(form.first); };
    const auto* const form = count > 0 ? plain_forms.end() : std::ranges::find_if(plain_forms, matches);
    const std::string_view taken =
        form == plain_forms.end() ? rest.substr(0, std::max<std::size_t>(count, 1)) : form->first;
    text += form == plain_forms.end() ? taken : form->second;
    rest.remove_prefix(taken.size());
  }
  return text;
}

}  // namespace

std::string read_file(const std::filesystem::path& file, std::size_t max_bytes) {
  const auto fail = [&](std::string_view why) { return unreadable(file, why); };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "rb"), std::fclose);
  if (!stream) throw fail(std::generic_category().message(errno));

  // A pipe has no size, so the size is only a first guess.
  std::error_code no_size;
  const std::uintmax_t size = std::filesystem::file_size(file, no_size);
  std::string bytes;
  for (std::size_t step = no_size ? 1 << 16 : size + 1;; step = bytes.size()) {
    const std::size_t before = bytes.size();
    if (before + step > max_bytes + 1) {
      throw fail(fmt::format("it is larger than {} MiB, which no file of this kind is", max_bytes / mebibyte));
    }
    bytes.resize(before + step);
    bytes.resize(before + std::fread(bytes.data() + before, 1, step, stream.get()));
    if (std::ferror(stream.get()) != 0) throw fail(std::generic_category().message(errno));
    if (bytes.size() < before + step) return bytes;
  }
}

std::string read_text(const std::filesystem::path& file, std::size_t max_bytes) {
  std::string bytes = read_file(file, max_bytes);
  TextEncoding encoding = text_encoding_of(bytes);
  return to_plain(require_text(to_utf8(std::move(bytes), encoding), file));
}

LineReader::LineReader(std::filesystem::path file)
    : file_(std::move(file)), stream_(std::fopen(file_.c_str(), "rb"), std::fclose) {
  if (!stream_) throw unreadable(file_, std::generic_category().message(errno));
}

bool LineReader::read_on() {
  constexpr std::size_t piece_bytes = 1 << 16;
  std::string bytes(piece_bytes, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), stream_.get()));
  if (std::ferror(stream_.get()) != 0) throw unreadable(file_, std::generic_category().message(errno));
  if (bytes.empty()) return false;
  const bool is_first = !encoding_;
  if (is_first) encoding_ = text_encoding_of(bytes);
  std::string piece = to_utf8(std::move(bytes), *encoding_);
  if (is_first) require_text(piece, file_);
  zeros_ += std::erase(piece, '\0');
  pending_.erase(0, std::exchange(taken_, 0));
  if (pending_.size() > max_line_bytes || zeros_ > max_file_bytes)
    throw Error(
        fmt::format("{}:{}: the line is longer than {} MiB", file_.string(), number_ + 1, max_line_bytes / mebibyte));
  pending_ += piece;
  return true;
}

std::optional<TextLine> LineReader::next() {
  for (;;) {
    const auto is_end = [](char letter) { return letter == '\n' || letter == '\r'; };
    const std::string_view rest = std::string_view(pending_).substr(taken_);
    const std::size_t end = std::ranges::find_if(rest, is_end) - rest.begin();
    if (end + 1 >= rest.size() && read_on()) continue;  // The second half of a line end may be yet to come.
    if (rest.empty()) return std::nullopt;
    taken_ += std::min(end + (rest.substr(end).starts_with("\r\n") ? 2 : 1), rest.size());
    ++number_;
    line_ = to_plain(rest.substr(0, end));
    if (has_content(line_)) return TextLine{number_, trim(line_)};
  }
}

bool is_present(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

bool is_folder(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

std::filesystem::path folder_of(const std::filesystem::path& file) {
  return file.has_parent_path() ? file.parent_path() : ".";
}

std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder,
                                            std::initializer_list<std::string_view> endings) {
  std::vector<std::string> names;
  std::error_code error;
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string(), lower = to_lower(name);
    const auto ends_name = [&](std::string_view ending) { return lower.ends_with(ending); };
    if (name[0] != '.' && std::ranges::any_of(endings, ends_name)) names.push_back(name);
  }
  if (error) throw Error(fmt::format("cannot read {}: {}", folder.string(), error.message()));
  std::ranges::sort(names, naturally_before);
  std::vector<std::filesystem::path> files(names.size(), folder);
  for (std::size_t i = 0; i < names.size(); ++i) files[i] /= names[i];
  return files;
}

std::string latin1_to_utf8(std::string_view text) {
  TextEncoding bytewise;
  return wide_to_utf8(text, bytewise);
}

}  // namespace plumbline
