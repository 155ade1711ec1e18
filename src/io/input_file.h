#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/input_limits.h"
#include "io/text_fields.h"

namespace plumbline {

// All of a file's bytes. Throws an Error that names the file if it is unreadable or larger than any input can be.
std::string read_file(const std::filesystem::path& file, std::size_t max_bytes = max_file_bytes);

// A text file as UTF-8 with "\n" line ends and plain spaces and minus signs, whether it was saved as UTF-8, UTF-16 or
// UTF-32, with or without a byte-order mark, on any system. Bytes of other encodings pass through.
std::string read_text(const std::filesystem::path& file, std::size_t max_bytes = max_file_bytes);

struct TextEncoding {
  std::size_t unit_bytes = 1;
  bool is_big_endian = false;
  char32_t high_surrogate = 0;  // It may end one piece of a file, and its partner begin the next.
};

// What lines_of(read_text(file)) gives, one line at a time, from a file of any length or a pipe.
class LineReader {
 public:
  explicit LineReader(std::filesystem::path file);

  // Its text is valid until the next call.
  std::optional<TextLine> next();

 private:
  bool read_on();

  std::filesystem::path file_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream_;
  std::optional<TextEncoding> encoding_;
  std::string pending_;
  std::size_t taken_ = 0;
  std::size_t zeros_ = 0;
  std::string line_;
  int number_ = 0;
};

// False, not an error, where a path cannot be reached.
bool is_present(const std::filesystem::path& path);
bool is_folder(const std::filesystem::path& path);

std::filesystem::path folder_of(const std::filesystem::path& file);

// The entries whose names end in one of these lower-case ways, in natural order. Hidden ones are left out.
std::vector<std::filesystem::path> files_in(const std::filesystem::path& folder,
                                            std::initializer_list<std::string_view> endings);

std::string latin1_to_utf8(std::string_view text);

}  // namespace plumbline
