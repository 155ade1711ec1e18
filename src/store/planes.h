// Smooth runs of numbers, arranged so that zstd packs them well.
#pragma once

#include <span>

#include "store/blob.h"

namespace plumbline::stored {

// A difference with its sign in the lowest bit, so that a small one of either sign has no high bits.
template <class Word>
Word folded(Word step) {
  constexpr unsigned top_bit = 8 * sizeof(Word) - 1;
  return (step << 1U) ^ (0U - (step >> top_bit));
}

inline std::uint32_t unfolded(std::uint32_t bits) { return (bits >> 1U) ^ (0U - (bits & 1U)); }

// Each word less the one before it, folded, with all the lowest bytes first, then all the next, and so on. On a smooth
// surface all but the first plane are zeros.
template <class Word>
std::string to_planes(std::span<const Word> words) {
  std::string planes(words.size_bytes(), '\0');
  for (unsigned byte = 0; byte < sizeof(Word); ++byte) {
    char* const plane = &planes[byte * words.size()];
    plane[0] = folded<Word>(words[0]) >> (8 * byte);
    for (std::size_t i = 1; i < words.size(); ++i) plane[i] = folded<Word>(words[i] - words[i - 1]) >> (8 * byte);
  }
  return planes;
}

template <class Word>
std::vector<Word> from_planes(Reader& row, std::size_t count) {
  const std::string_view planes = row.take(count * sizeof(Word));
  std::vector<Word> words(count);
  Word previous = 0;
  for (std::size_t i = 0; i < count; ++i) {
    std::uint32_t bits = 0;
    for (unsigned byte = 0; byte < sizeof(Word); ++byte) {
      bits |= std::uint32_t{static_cast<std::uint8_t>(planes[byte * count + i])} << (8 * byte);
    }
    words[i] = previous += unfolded(bits);
  }
  return words;
}

}  // namespace plumbline::stored
