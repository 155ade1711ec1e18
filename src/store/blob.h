// Values as bytes. A type lists its fields once, in an overload of fields(), and two archives walk that list: one
// writes and one reads.
//
// Numbers are little-endian, as wide as their type. Matrices go column by column, a list starts with its length, and
// an optional with a byte that says whether it is there.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "store/store.h"

namespace plumbline::stored {

// No real number in a file is larger, so its square is finite even as a float.
constexpr float max_magnitude = 1e18F;

// One stray NaN must not cost the whole map, so what a reader would refuse is written as zero.
template <std::floating_point T>
T storable(T value) {
  return std::abs(value) <= max_magnitude ? value : 0;
}

enum class Packing {
  repeats_only,
  entropy_coded,
  noise,        // Errors of prediction, in which it does not pay to look for repeats.
  by_sections,  // With a code of its own for every few kilobytes, for a row whose parts are unlike each other.
};

// A zstd frame with a checksum.
std::string pack(std::string_view bytes, Packing packing = Packing::repeats_only);
std::string unpack(std::string_view packed, std::uint64_t max_bytes);

// For a row of the sparse map, of which only a small one can be nearly empty.
std::string unpack_row(std::string_view packed);

// T or const T.
template <class Given, class T>
concept Is = std::same_as<std::remove_const_t<Given>, T>;

template <class T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

template <class Derived>
class Archive {
 public:
  template <class... Values>
  void operator()(Values&&... values) {
    (visit(values), ...);
  }

 private:
  Archive() = default;
  friend Derived;

  template <class T>
  void visit(T& value) {
    auto& self = static_cast<Derived&>(*this);
    if constexpr (Number<T>) {
      self.number(value);
    } else if constexpr (requires { T::SizeAtCompileTime; }) {
      for (int i = 0; i < T::SizeAtCompileTime; ++i) self.number(value.data()[i]);
    } else if constexpr (requires { value.has_value(); }) {
      bool is_there = value.has_value();
      self.number(is_there);
      if constexpr (!std::is_const_v<T>) {
        if (is_there && !value) value.emplace();
      }
      if (is_there) visit(*value);
    } else if constexpr (requires { value.capacity(); }) {
      self.list(value);
    } else if constexpr (requires { value.begin(); }) {
      for (auto& item : value) visit(item);
    } else {
      fields(self, value);
    }
  }
};

class Writer : public Archive<Writer> {
 public:
  template <Number T>
  void number(T value) {
    if constexpr (std::floating_point<T>) value = storable(value);
    auto bytes = std::bit_cast<std::array<char, sizeof(T)>>(value);
    if constexpr (std::endian::native == std::endian::big) std::ranges::reverse(bytes);
    if (size_ + sizeof(T) > bytes_.size()) bytes_.resize(2 * size_ + 256);
    std::memcpy(&bytes_[size_], bytes.data(), sizeof(T));
    size_ += sizeof(T);
  }

  template <class T>
  void list(const std::vector<T>& items) {
    number(static_cast<std::uint32_t>(items.size()));
    for (const T& item : items) (*this)(item);
  }

  [[nodiscard]] std::string_view bytes() const { return {bytes_.data(), size_}; }

 private:
  std::string bytes_;
  std::size_t size_ = 0;
};

class Reader : public Archive<Reader> {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  template <Number T>
  void number(T& value) {
    std::array<char, sizeof(T)> bytes{};
    take(sizeof(T)).copy(bytes.data(), sizeof(T));
    if constexpr (std::endian::native == std::endian::big) std::ranges::reverse(bytes);
    if constexpr (std::same_as<T, bool>) {
      value = bytes[0] != 0;
    } else {
      value = std::bit_cast<T>(bytes);
    }
    if constexpr (std::floating_point<T>) {
      if (!(std::abs(value) <= max_magnitude)) damaged("a number is out of range");
    }
  }

  template <class T>
  void list(std::vector<T>& items) {
    std::uint32_t count = 0;
    number(count);
    expect_room_for<T>(count);
    items.resize(count);
    for (T& item : items) (*this)(item);
  }

  // To be called before allocating. Nothing takes four times the room in memory that it takes in a file.
  template <class T>
  void expect_room_for(std::uint64_t count) const {
    if (count > 4 * rest_.size() / sizeof(T)) damaged("a list is longer than its row");
  }

  std::string_view take(std::size_t bytes) {
    if (bytes > rest_.size()) damaged("a row ends early");
    const std::string_view taken = rest_.substr(0, bytes);
    rest_.remove_prefix(bytes);
    return taken;
  }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  void expect_end() const {
    if (!at_end()) damaged("a row is longer than what it holds");
  }

 private:
  std::string_view rest_;
};

template <class... Values>
std::string to_bytes(const Values&... values) {
  Writer writer;
  writer(values...);
  return std::string(writer.bytes());
}

template <class... Values>
void from_bytes(std::string_view bytes, Values&... values) {
  Reader reader(bytes);
  reader(values...);
  reader.expect_end();
}

}  // namespace plumbline::stored
