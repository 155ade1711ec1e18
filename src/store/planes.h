// Smooth runs of numbers, arranged so that zstd packs them well.
#pragma once

#include <span>

#include "store/blob.h"

namespace plumbline::stored {

// Each word less the one before it, with all the lowest bytes first, then all the next, and so on. The sign goes to
// the lowest bit, so on a smooth surface all but the first plane are zeros.
template <class Word>
std::string to_planes(std::span<const Word> words) {
  constexpr unsigned top_bit = 8 * sizeof(Word) - 1;
  std::string planes(words.size_bytes(), '\0');
  const auto fold = [](Word step) -> Word { return (step << 1U) ^ (0U - (step >> top_bit)); };
  for (unsigned byte = 0; byte < sizeof(Word); ++byte) {
    char* const plane = &planes[byte * words.size()];
    plane[0] = fold(words[0]) >> (8 * byte);
    for (std::size_t i = 1; i < words.size(); ++i) plane[i] = fold(words[i] - words[i - 1]) >> (8 * byte);
  }
  return planes;
}

template <class Word>
std::vector<Word> from_planes(Reader& row, std::size_t count) {
  const std::string_view planes = row.take(count * sizeof(Word));
  std::vector<Word> words(count);
  Word previous = 0;
  for (std::size_t i = 0; i < count; ++i) {
    std::uint32_t folded = 0;
    for (unsigned byte = 0; byte < sizeof(Word); ++byte) {
      folded |= std::uint32_t{static_cast<std::uint8_t>(planes[byte * count + i])} << (8 * byte);
    }
    words[i] = previous += (folded >> 1U) ^ (0U - (folded & 1U));
  }
  return words;
}

}  // namespace plumbline::stored
