#pragma once

#include <functional>
#include <string_view>

#include "io/binary_file.h"

namespace plumbline {

constexpr std::string_view zstd_signature = "\x28\xB5\x2F\xFD";

// Hands `take` what the bytes from `begin` to `end` expand to, piece by piece. `take` may throw to stop it. Returns
// whether they were whole and sound; if not, `take` has had what came before the fault. Throws an Error unless the
// method is "zstd", "lz4" (as frames) or "bz2".
bool decompress(std::string_view method, ByteSource& source, std::uint64_t begin, std::uint64_t end,
                const std::function<void(std::string_view)>& take);

// Keeps a small file from claiming all time or space, over all that is expanded from it.
class ExpansionBudget {
 public:
  explicit ExpansionBudget(std::uint64_t file_bytes);

  // Throws an Error once the budget is used up.
  void spend(std::uint64_t bytes);

 private:
  std::uint64_t left_;
};

// Throws an Error if that would make the text longer than a message may be.
void append_within_limit(std::string& expanded, std::string_view piece);

}  // namespace plumbline
